"""A scenario's source, receivers and meters, wired up."""

from typing import Any

import numpy as np
from gnuradio import blocks, channels, gr

from ..dsp.filters.catalog import window_options
from ..dsp.simulation.channel import Channel
from ..dsp.simulation.study import Study
from . import internals
from .meter import link_meter
from .receiver_block import ReceiverBlock
from .source import cdma_source
from .stream_receiver import stream_receiver
from .stream_transmitter import stream_transmitter

_ROOM_FOR_GUESTS = 300  # over the wanted user's amplitude: the demo can add 8 users at +30 dB


class _RepeatingSource(cdma_source):
    """Those who join or leave do so again in every `cycle` of symbols."""

    cycle = 0

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        if self._count and not self._count % self.cycle:
            description = self._channel.scenario.as_dict()
            groups = {key: description[key] for key in ("users", "jammers")}
            for emitter in (*groups["users"], *groups["jammers"]):
                if emitter["join"] or emitter["leave"]:
                    emitter["join"] += self.cycle
                    emitter["leave"] = emitter["leave"] and emitter["leave"] + self.cycle
            self._obey_all(groups)
        left = self.cycle - self._count % self.cycle
        return super().work(input_items, [items[:left] for items in output_items])


class Lineup(gr.top_block):
    """A study's receivers, each with a meter."""

    def __init__(self) -> None:
        super().__init__("dscdma")

    def has_ended(self) -> bool:
        """Whether every meter has seen its last symbol."""
        return all(internals.has_finished(internals.native(meter)) for meter in self.meters)

    def _add_receivers(
        self, chips: gr.basic_block, study: Study, interval: int, window: int, on_air: bool
    ) -> None:
        """`chips` gives all the scenario's antennas, and the widest of the receivers' margins."""
        signature, antennas = Channel(study.scenario).signature, study.scenario.antennas
        layout = {"input_antennas": antennas, "input_margin": study.margin}
        shared: dict[str, Any] = {key: vars(study.scenario)[key] for key in ("seed", "modulation")}
        self.receivers, self.meters = [], []
        for entry in study.receivers:
            settings: dict[str, Any] = {
                "samples_per_chip": 2 if on_air else 1,
                "report_interval": interval,
            }
            settings |= {"signature": signature, "freeze": False}
            # All the antennas, unless the receiver's options say otherwise.
            settings |= window_options(entry.algorithm, {"antennas": antennas})
            receiver = ReceiverBlock(vars(entry) | shared | settings | layout)
            meter = link_meter(entry.name, interval=interval, window=window, **shared)
            meter.warmup = 0 if on_air else study.warmup or 0
            self.connect(chips, receiver, meter)
            self.receivers.append(receiver)
            self.meters.append(meter)


class Simulation(Lineup):
    """A source of chips, receivers and meters."""

    _is_on_air = False

    def __init__(
        self,
        study: Study,
        interval: int,
        window: int,
        symbol_rate: float | None = None,
        cycle: int = 0,
        is_endless: bool = False,
    ) -> None:
        """With a `symbol_rate`, in symbols a second, it is throttled.

        A schedule that fits in a `cycle` of symbols repeats.
        """
        super().__init__()
        self.scenario = study.scenario
        symbols, on_air = None if is_endless else study.symbols, self._is_on_air
        repeats = 0 < max(study.scenario.event_times(), default=0) <= cycle
        kind = _RepeatingSource if repeats else cdma_source
        margin = 0 if on_air else study.margin  # across a radio, the receiving side adds it
        self.source: Any = kind(
            **study.scenario.as_dict(), symbols=symbols, periodic=on_air, margin=margin
        )
        self.source.cycle, chips = cycle, self.source
        if symbol_rate:
            chips = blocks.throttle(gr.sizeof_gr_complex * self.source.window.taps, symbol_rate)
            chips.set_max_noutput_items(interval)
            self.connect(self.source, chips)
        self._receive(chips, study, interval, window)

    def _receive(self, chips: gr.basic_block, study: Study, interval: int, window: int) -> None:
        self._add_receivers(chips, study, interval, window, False)

    @classmethod
    def for_headless(cls, study: Study) -> "Simulation":
        return cls(study, *headless_reports(study.symbols))


def headless_reports(symbols: int) -> tuple[int, int]:
    """An interval and a window that give about 500 reports, however long the run."""
    interval = min(max(10, symbols // 500), 10**6)
    return interval, max(10 * interval, 200)


class Watch(Lineup):
    """The receiving side of the experiment across a radio."""

    def listen(
        self,
        antennas: list[Any],
        sample_rate: float,
        study: Study,
        reports: tuple[int, int],
        **tuning: Any,
    ) -> None:
        """To a block, or a block and its port, for each of the `antennas`.

        `reports` are the meters' interval and window. `tuning` goes to the `stream_receiver`.
        """
        self.samples, self.sample_rate = antennas[0], sample_rate
        if not tuning.get("frames"):  # those have pilots of their own
            tuning |= {"pilots": study.scenario.pilots, "differential": study.scenario.differential}
        self.front = stream_receiver(
            Channel(study.scenario).signature,
            sample_rate,
            seed=study.scenario.seed,
            modulation=study.scenario.modulation,
            report_interval=10 * reports[0],
            antennas=len(antennas),
            margin=study.margin,
            **tuning,
        )
        self.front_core = self.front._core  # noqa: SLF001
        for port, samples in enumerate(antennas):
            self.connect(samples, (self.front, port))
        self._add_receivers(self.front, study, *reports, True)


class AirSimulation(Simulation, Watch):
    """Both sides, with GNU Radio's Channel Model for radios whose crystals are 10 ppm apart."""

    _is_on_air = True

    def _receive(self, chips: gr.basic_block, study: Study, interval: int, window: int) -> None:
        rate = 4e6  # the model's interpolator distorts at two samples a chip
        guests = _ROOM_FOR_GUESTS * study.scenario.users[0].amplitude
        length = len(self.source.signature())
        scale = 1 / (guests + np.sqrt(length) * Channel(study.scenario).largest_chip())
        antennas, echo = study.scenario.antennas, np.r_[1, np.zeros(6), 0.3j].tolist()
        self.connect(
            chips, split := blocks.vector_to_streams(gr.sizeof_gr_complex * length, antennas)
        )
        heard = [blocks.skiphead(gr.sizeof_gr_complex, 5000) for _ in range(antennas)]
        self.listen(heard, rate, study, (interval, window))
        for antenna, late in enumerate(heard):  # the source has given each its own chips
            air = channels.channel_model(0.0, 10e-6 * 915e6 / rate, 1 + 10e-6, echo)
            self.connect((split, antenna), stream_transmitter(length, rate, scale=scale), air, late)
