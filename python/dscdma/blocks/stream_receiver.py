"""The receiving end of the experiment across a radio."""

from numpy.typing import ArrayLike

from .. import checks
from ..dsp.diagnosis.findings import Kind
from ..dsp.tracking.stream import StreamReceiver
from .chip_output import ChipOutput, ChipReceiver


class stream_receiver(ChipReceiver):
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
        settings, kind = checks.arguments(locals()), Kind.FRAMES if frames else Kind.STREAM
        core = ChipOutput("stream_receiver", StreamReceiver, settings, kind, "stream receiver")
        super().__init__(core, "status", antennas=core.engine.antennas)
