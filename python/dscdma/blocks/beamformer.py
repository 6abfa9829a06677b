"""Nulling across antennas as a block of its own."""

from numpy.typing import ArrayLike

from ..dsp.codes import signal_defaults
from ..dsp.frontend.beamformer import Beamformer
from ..dsp.frontend.waveform import waveform_for
from .draining import Hierarchy
from .excision import SampleForSample


class beamformer(Hierarchy[SampleForSample]):
    """Nulls wideband jammers across antennas that share a clock, for a receiver of one stream.

    Inputs: complex samples at `sample_rate` Hz from each of the `antennas`, which need no
    calibration. Output: one stream, sample for sample, with their tags. Without a jammer it is the
    first antenna's own. It takes one antenna more than there are jammers.

    Users are spared, however strong: of several beams, it takes the one in which they are detected
    best. Of `code`, only the length counts, and whether it is a satellite's, which gives the
    default `chip_rate`, in chip/s. For Wi-Fi, give "barker:11" and 11e6.
    """

    def __init__(
        self,
        code: str | ArrayLike,
        sample_rate: float,
        *,
        antennas: int = 2,
        chip_rate: float | None = None,
    ) -> None:
        centre = -signal_defaults(code).carrier_offset  # a GLONASS channel may lie anywhere
        waveform = waveform_for(code, sample_rate, chip_rate, intermediate_frequency=centre)
        engine = Beamformer(waveform, antennas)
        core = SampleForSample("beamformer_core", engine, engine.antennas)
        super().__init__(core, antennas=engine.antennas)
