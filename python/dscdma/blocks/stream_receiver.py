"""The receiving end of the experiment across a radio."""

from numpy.typing import ArrayLike

from ..dsp.constellation import constellation
from ..dsp.diagnosis.findings import Expectation, Kind
from ..dsp.diagnosis.presence import labelled
from ..dsp.filters.window import Window
from ..dsp.frontend.waveform import USUAL_OFFSET, Waveform
from ..dsp.tracking.output import Status
from ..dsp.tracking.stream import StreamReceiver, checked_stream_code
from .chip_output import ChipOutput
from .draining import Hierarchy


class stream_receiver(Hierarchy):
    """Finds the wanted user of a periodic `cdma_source` in a radio's samples, beneath far stronger
    users too, and its place and polarity in the known sequence.

    Input: complex samples at `sample_rate` Hz, two or more for each chip. Output: 2N half chips for
    each symbol, for any number of receivers with `samples_per_chip=2`; zeros while not locked. Tags
    tell them and their meters which symbols were sent. A `status` message and a `sync` tag report
    lock, frequency and position at each change of lock and every `report_interval` symbols.
    While nothing is found, or the samples clip, they have a `diagnosis`, which is also printed.

    `code`, `seed` and `modulation` are the source's; with others, nothing is found. `chip_rate` is
    in chip/s. The carrier is expected within ±`max_offset` Hz of `intermediate_frequency`; the
    default is 5 % of the chip rate. `excision` removes tones, sweeps and pulses before the
    receivers see them.

    With `frames`, it finds a `framer`'s signal instead, whose data are unknown. With `pilots`, it
    acquires on the whole sequence, but then knows only every so many symbols, as a real receiver
    would. A tag tells the receivers and meters of either, and of `differential` data.

    With several `antennas` that share a clock, there is an input for each. They need no
    calibration, and are acquired and tracked together. With a `margin`, a row has so many chips on
    each side of its symbol. Each antenna in turn then gives 2(N + 2·margin) half chips.

    Through a burst of noise or a fade of up to 8192 symbols, the output is held back. It comes out
    as locked, errors and all, if the user is still in its place afterwards.
    """

    def __init__(
        self,
        code: str | ArrayLike,
        sample_rate: float = 2e6,
        *,
        chip_rate: float = 1e6,
        seed: int = 0,
        intermediate_frequency: float = 0.0,
        max_offset: float | None = None,
        report_interval: int = 1000,
        excision: bool = True,
        modulation: str = "bpsk",
        antennas: int = 1,
        margin: int = 0,
        pilots: int | None = None,
        differential: bool = False,
        frames: bool = False,
    ) -> None:
        def make(
            rate: float, code: str | ArrayLike = code, centre: float = intermediate_frequency
        ) -> StreamReceiver:
            return StreamReceiver(
                code,
                rate,
                chip_rate=chip_rate,
                seed=seed,
                intermediate_frequency=centre,
                max_offset=max_offset,
                report_interval=report_interval,
                excision=excision,
                modulation=modulation,
                antennas=antennas,
                margin=margin,
                pilots=pilots,
                differential=differential,
                frames=frames,
            )

        def expect(waveform: Waveform, code: str | ArrayLike = code, **_: float) -> Expectation:
            reach = USUAL_OFFSET * chip_rate if max_offset is None else max_offset
            kind, name = Kind.FRAMES if frames else Kind.STREAM, constellation(modulation).name
            return Expectation(waveform, labelled(code), reach, kind, seed, name)

        width = 2 * Window.checked(len(checked_stream_code(code)), antennas, margin).taps
        core = ChipOutput(
            "stream_receiver_core", make, sample_rate, width, expect, "stream receiver"
        )
        super().__init__("stream_receiver", core, "status", antennas=core.engine.antennas)
        self._core = core

    def set_code(self, code: str | ArrayLike) -> None:
        """Search for this code from now on. One of another length is logged and ignored."""
        self._core.retune(code=code)

    def set_intermediate_frequency(self, intermediate_frequency: float) -> None:
        """Search around this, in Hz, from now on. One outside the band is logged and ignored."""
        self._core.retune(centre=intermediate_frequency)

    def status(self) -> Status:
        """The latest status message."""
        return dict(self._core.latest)
