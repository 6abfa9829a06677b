"""Pilots on chips, the loops in fading, and the link that carries a user's bytes."""

from concurrent.futures import Executor
from typing import Any

import numpy as np
from gnuradio import blocks, dscdma, gr
from gnuradio.dscdma.benchmarks.traffic import PERIOD, Band, burst_samples
from gnuradio.dscdma.blocks.receivers import RECEIVERS
from gnuradio.dscdma.blocks.running import run_to_end
from gnuradio.dscdma.dsp.filters.catalog import make_filter
from gnuradio.dscdma.dsp.gateway.engine import Gateway
from gnuradio.dscdma.dsp.packets.framing import Framer
from gnuradio.dscdma.dsp.sequences import KnownSequence
from gnuradio.dscdma.dsp.signalling import of_frames
from gnuradio.dscdma.dsp.simulation.channel import Channel
from gnuradio.dscdma.dsp.simulation.radio import Air, Link
from gnuradio.dscdma.dsp.simulation.scenario import parse_scenario
from gnuradio.dscdma.experiments.parallel import in_order, run_seed
from gnuradio.dscdma.experiments.trial import run_trial

from .receivers import others

_RUNS, _SYMBOLS, _TRAINING = 200, 4000, 200
_PROBE_STEP = 25  # symbols between samples of the MMSE filter's BER
_FADES, _FADING_SYMBOLS = 10, 20_000
_DRAWS, _FRAMES = 10, 10
_TIMEOUT = 600  # seconds
# Each rival is shown with the best of its settings for that row.
_ON_CHIPS: dict[str, list[tuple[str, dict[str, Any]]]] = {
    "robust": [("krr_apsp", {})],
    "RLS": [("rls", {"forgetting": each}) for each in (0.998, 0.9995)],
    "CGRRF": [("cgrrf", {"rank": each}) for each in (5, 10)],
    "matched filter": [("matched_filter", {})],
}
_ON_AIR: dict[str, list[tuple[str, dict[str, Any]]]] = {
    "frames": [("krr_apsp", {})],
    "frames, RLS": [("rls", {"forgetting": each}) for each in (0.99, 0.997)],
}
_PILOT_CASES: list[tuple[float, int, dict[str, Any]]] = [
    (1e-3, 0, {}),
    (1e-3, 0, {"pilots": 8}),
    (1e-3, 4, {"pilots": 8}),
    (3e-3, 4, {"pilots": 8}),
    (1e-3, 0, {"differential": True}),
    (1e-3, 4, {"differential": True}),
]
# SNR in dB, interferers, their power in dB, and Doppler in Hz.
_LINK_CASES = [
    *((snr, 0, 0, 0) for snr in (2, 3, 4, 6)),
    *((20, 4, power, 0) for power in (10, 20, 30, 35, 40)),
    (20, 8, 10, 0),
    (20, 12, 10, 0),
    (20, 2, 10, 100),
]


def _error_rates(run: int, doppler: float, count: int, signalling: dict) -> list[float]:
    """For each setting of each receiver, and then for the MMSE filter."""
    users = [{"code": "gold5", "doppler": doppler}, *others(count, 10)]
    channel = Channel(parse_scenario({"users": users, "seed": run_seed(4, run), **signalling}))
    filters = [
        (make_filter(algorithm, channel.signature, **options), _TRAINING)
        for settings in _ON_CHIPS.values()
        for algorithm, options in settings
    ]
    trial = run_trial(channel, np.array([0, _TRAINING, _SYMBOLS]), filters)
    bounds = [channel.bound(symbol) for symbol in range(_TRAINING, _SYMBOLS, _PROBE_STEP)]
    return [*trial.errors[:, 1] / trial.counted[:, 1], channel.constellation.ber(bounds).mean()]


def _best(figures: np.ndarray, settings: dict[str, Any], digits: int) -> dict[str, str]:
    """`figures` has one for each of each receiver's `settings`."""
    names = np.repeat(list(settings), [len(each) for each in settings.values()])
    return {name: f"{figures[names == name].min():.{digits}f}" for name in settings}


def pilots(executor: Executor) -> list[dict[str, object]]:
    """BER in Rayleigh fading with pilots, with differential data, and with neither."""
    table: list[dict[str, object]] = []
    for doppler, count, signalling in _PILOT_CASES:
        tasks = [(run, doppler, count, signalling) for run in range(_RUNS)]
        rates = np.mean(list(in_order(executor, _error_rates, tasks, "runs")), 0)
        case = {"sent with": next(iter(signalling), "neither"), "Doppler": f"{doppler:g}"}
        best = _best(rates, _ON_CHIPS | {"MMSE filter": [None]}, 4)
        table.append({**case, "interferers": count, **best})
    return table


def _through(samples: np.ndarray, *chain: gr.basic_block) -> None:
    flowgraph = gr.top_block()
    flowgraph.connect(blocks.vector_source_c(samples), *chain)
    run_to_end(flowgraph, _TIMEOUT)


def fading_errors(draw: int, hertz: float, pilots: int, symbols: int) -> tuple[int, int]:
    """Errors, and symbols counted, of the default receiver on the known sequence at 15 dB."""
    air, code = Air((symbols + 1) * PERIOD, run_seed(5, draw)), dscdma.spreading_code("gold5:3")
    sent = KnownSequence.for_the_air(code, 0).symbols(0, symbols)
    air.add(np.outer(sent, code), 20, Link(15, air.rng.uniform(-20, 20), fading_hz=hertz))
    receiver, meter = dscdma.krr_apsp_receiver(code, samples_per_chip=2), dscdma.link_meter()
    _through(air.listen(), dscdma.stream_receiver(code, pilots=pilots), receiver, meter)
    result = meter.result()
    return result["errors"], result["symbol"] - result["unlocked"] - result.get("skipped", 0)


def fading(executor: Executor) -> list[dict[str, object]]:
    """BER behind the stream receiver in Rayleigh fading, where theory gives 0.015."""
    table: list[dict[str, object]] = []
    for hertz in (10, 30, 100, 300):
        table.append({"Doppler Hz": hertz})
        for name, spacing in (("all symbols known", 0), ("one pilot in 8", 8)):
            tasks = [(draw, hertz, spacing, _FADING_SYMBOLS) for draw in range(_FADES)]
            errors, symbols = np.sum(list(in_order(executor, fading_errors, tasks, name)), 0)
            table[-1][name] = f"{errors / symbols:.4f}"
    return table


def transmission(code: str, data: bytes, fec: bool = True, modulation: str = "bpsk") -> np.ndarray:
    """A row of chips for each symbol."""
    chips = dscdma.spreading_code(code)
    framer = Framer(*of_frames(chips, 0, modulation), fec)
    *parts, last = (data[k : k + framer.capacity] for k in range(0, len(data), framer.capacity))
    return np.outer(
        np.concatenate([framer.lead_in(), *map(framer.frame, parts), framer.last(last)]), chips
    )


def _frames_heard(samples: np.ndarray, code: str, algorithm: str, options: dict) -> int:
    front, sink = dscdma.stream_receiver(code, frames=True), blocks.vector_sink_b()
    receiver = RECEIVERS[algorithm](code, samples_per_chip=2, **options)
    _through(samples, front, receiver, dscdma.deframer(fec=True), sink)
    return sum(str(tag.key) == "frame" for tag in sink.tags())


def _lost(draw: int, snr_db: float, interferers: int, power_db: float, hertz: float) -> list[float]:
    """Shares: of the packets, and then of the frames for each setting of each receiver."""
    rng = np.random.default_rng(run_seed(6, draw))
    wanted, *codes = (f"gold5:{n}" for n in rng.permutation(33)[: interferers + 1])
    capacity = Framer(*of_frames(dscdma.spreading_code(wanted), 0, "bpsk"), True).capacity
    chips = transmission(wanted, rng.bytes(_FRAMES * capacity))
    size, first = (len(chips) + 400) * PERIOD, rng.uniform(100, 200) * PERIOD

    def link(level_db: float) -> Link:
        return Link(level_db, rng.uniform(-20, 20), ((rng.uniform(0.5, 4), -8.0),), hertz)

    crowd, own = Band(size, run_seed(7, draw), is_clean=True), link(snr_db)
    for code in codes:
        theirs = np.outer(rng.choice([-1, 1], len(chips) + 500), dscdma.spreading_code(code))
        crowd.add(theirs, -rng.uniform(0, PERIOD), link(snr_db + power_db))
    background = crowd.listen()
    as_frames, as_packets = (Band(size, run_seed(8, draw), is_clean=True) for _ in range(2))
    as_frames.add(chips, first, own)
    starts = np.arange(first, size - burst_samples(), burst_samples()).tolist()
    payloads = as_packets.send(wanted, starts, **vars(own))
    packets = Gateway(wanted).stream([background + as_packets.signals])
    shares = [sum(packet.payload in payloads for packet in packets) / len(payloads)]
    for settings in _ON_AIR.values():
        samples = background + as_frames.signals
        shares += [_frames_heard(samples, wanted, *each) / _FRAMES for each in settings]
    return [1 - share for share in shares]


def links(executor: Executor) -> list[dict[str, object]]:
    """Coded frames beside coded packets: the percentage lost in the same noise and interference."""
    table: list[dict[str, object]] = []
    for case in _LINK_CASES:
        tasks = [(draw, *case) for draw in range(_DRAWS)]
        lost = 100 * np.mean(list(in_order(executor, _lost, tasks, str(case))), 0)
        best = _best(lost, {"packets": [None], **_ON_AIR}, 1)
        table.append(
            {**dict(zip(("SNR dB", "interferers", "each, dB", "Doppler Hz"), case)), **best}
        )
    return table
