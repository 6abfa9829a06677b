import numpy as np
import pytest
from gnuradio.dscdma.benchmarks.traffic import Band, burst_samples
from gnuradio.dscdma.dsp.gateway.engine import Gateway
from gnuradio.dscdma.dsp.packets.frame import FrameFormat
from gnuradio.dscdma.dsp.packets.modulator import Modulator
from gnuradio.dscdma.dsp.simulation.radio import Air, Link
from gnuradio.dscdma.dsp.tracking.equalizer import Equalizer
from support.flowgraphs import over_the_air
from support.signals import FILTERS, cut, noise

BURST = len(Modulator("gold5:3").burst(bytes(64)))


def packets(rng, count, code="gold5:3", size=64):
    payloads = [rng.bytes(size) for _ in range(count)]
    return payloads, np.concatenate([Modulator(code).burst(payload) for payload in payloads])


def arriving(rng, samples, ppm, **options):
    taps = np.zeros(300, complex)
    taps[rng.integers(250) + np.array([0, rng.integers(4, 33)])] = [0.93, 0.37] * np.exp(
        7j * rng.random(2)
    )
    return over_the_air(samples, offset=ppm * 915 / 2e6, ppm=ppm, taps=taps, **options)


def with_noise(rng, samples, snr_db, period=62):
    return samples + np.sqrt(0.2945 * period / 10 ** (snr_db / 10)) * noise(rng, len(samples))


def received(chunks, code="gold5:3", *arguments, **options):
    return [
        p.payload
        for p in Gateway(code, *arguments, **options).stream(chunks)
        if p.payload is not None
    ]


@pytest.mark.parametrize(
    "snr_db, interferers, power_db, ppm, share",
    [(15, 0, 0, 20, 0.99), (20, 4, 10, 20, 0.95), (20, 2, 20, 2, 0.95)],
)
@pytest.mark.slow
def test_targets_through_gnu_radios_channel_model(snr_db, interferers, power_db, ppm, share):
    delivered = 0
    for seed in range(10):
        rng = np.random.default_rng(seed)
        own, *rest = (f"gold5:{index}" for index in rng.permutation(33)[: interferers + 1])
        sent, samples = packets(rng, 10, own)
        air = arriving(rng, samples, rng.uniform(-ppm, ppm))
        others = Air(len(air), rng)
        for code in rest:  # half of the runs start all preambles together
            frame, start = FrameFormat(code), rng.uniform(15, 80) - seed % 2 * rng.integers(BURST)
            symbols = np.concatenate([np.append(frame.encode(rng.bytes(64)), 0) for _ in range(12)])
            level_db = power_db + 10 * np.log10(0.2945 * 62)
            link = Link(level_db, rng.uniform(-ppm, ppm), ((rng.uniform(0.5, 4), -8),))
            others.add(np.outer(symbols, frame.code), start, link)
        air += others.signals
        got = received(
            [(with_noise(rng, air, snr_db) + 0.4 - 0.7j) * 10 ** rng.uniform(-4, 3)], own
        )
        assert got == [payload for payload in sent if payload in got]
        delivered += len(got)
    assert delivered >= 100 * share


@pytest.mark.parametrize("name", FILTERS)
def test_every_algorithm_decodes_a_noiseless_file_from_first_to_last(name):
    sent, samples = packets(np.random.default_rng(0), 4)
    assert received([samples], algorithm=FILTERS[name][0], options=FILTERS[name][1]) == sent


@pytest.mark.parametrize(
    "code, size, resample, ppm",
    [
        ("gold5:3", 1500, (1, 1), 40),
        ("gold5:3", 0, (6, 5), -50),
        ("gold6:3", 100, (2, 1), 20),
        ("gold7:3", 100, (1, 1), -20),
    ],
)
def test_other_sizes_rates_and_codes(code, size, resample, ppm):
    rng, ratio = np.random.default_rng(1), resample[0] / resample[1]
    sent, samples = packets(rng, 3, code, size)
    air = with_noise(
        rng, arriving(rng, samples, ppm, resample=resample), 17, ratio * 2 ** (int(code[4]) + 1)
    )
    found = list(Gateway(code, 2e6 * ratio).stream([air]))
    assert [packet.payload for packet in found] == sent
    assert found[1].frequency_hz == pytest.approx(915 * ppm, abs=30)
    assert found[1].sinr_db == pytest.approx(16.5, abs=2)


def test_a_lone_packet_after_long_silence_however_the_stream_is_cut():
    rng = np.random.default_rng(2)
    sent, samples = packets(rng, 1)
    for air in (silent := np.pad(samples, (1_000_003, 0)), with_noise(rng, silent, 15)):
        (whole,) = Gateway("gold5:3").stream([air])
        assert whole.payload == sent[0] and abs(whole.sample - 1_000_003 - 15) <= 2
        assert list(Gateway("gold5:3").stream(cut(air, 0, 3000))) == [whole]


@pytest.mark.parametrize(
    "first, lost, spared",
    [(1.5, 0.01, [0, 2, 3, 4]), (1.3, 0.6, [0, 2, 3, 4]), (1.5, 1.01, [0, 3, 4])],
)
@pytest.mark.parametrize("fill", [None, np.nan])
def test_an_overflow_costs_only_the_packets_it_touched(first, lost, spared, fill):
    rng = np.random.default_rng(3)
    sent, samples = packets(rng, 5)
    air, gap = with_noise(rng, samples, 16), slice(int(first * BURST), int((first + lost) * BURST))
    air[gap] = np.nan
    assert received([np.delete(air, gap) if fill is None else air]) == [sent[k] for k in spared]


def test_an_interferer_who_starts_mid_packet():
    delivered = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        other = np.pad(packets(rng, 1, "gold5:9")[1], (rng.integers(12_000, 40_000), 0))[:BURST]
        delivered += len(received([with_noise(rng, packets(rng, 1)[1] + 5j * other, 20)]))
    assert delivered >= 19


@pytest.mark.slow
def test_going_on_from_the_header_delivers_no_fewer_packets_than_a_new_pass(monkeypatch):
    airs, length = [], burst_samples()
    for seed in range(8):
        band, starts = Band(10 * length + 4000, seed, is_clean=True), length * np.arange(12)
        band.send("gold5:3", (starts[:10] + 1000).tolist(), 20)
        for index in (7, 12, 20, 30):
            band.send(f"gold5:{index}", (starts - band.rng.uniform(0, length)).tolist(), 55)
        airs.append(band.listen())
    delivered = sum(len(received([air])) for air in airs)
    monkeypatch.setattr(Equalizer, "_fits", lambda *_: False)
    assert 40 < sum(len(received([air])) for air in airs) <= delivered


def test_noise_tones_and_other_users_give_nothing():
    rng = np.random.default_rng(4)
    assert not list(Gateway("gold5:3").stream(noise(rng, 10**6) for _ in range(10)))
    strangers = [packets(rng, 1, f"gold5:{index}")[1] for index in range(33) if index != 3]
    assert not list(
        Gateway("gold5:3").stream([*strangers, np.exp(0.01j * np.arange(10**5)), np.ones(10**5)])
    )


def test_four_interferers_who_pause_between_packets():
    rng = np.random.default_rng(5)
    sent, air = packets(rng, 40)
    for index in (7, 12, 20, 30):
        bursts = [
            np.pad(packets(rng, 1, f"gold5:{index}")[1], (rng.integers(20_000), 0))
            for _ in range(40)
        ]
        carrier = np.exp(1j * rng.uniform(-0.05, 0.05) * np.arange(len(air)))
        air = air + 3.16 * carrier * np.concatenate(bursts)[: len(air)]
    assert len(set(received([with_noise(rng, air, 20)])) & set(sent)) >= 38
