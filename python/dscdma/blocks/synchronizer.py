"""The front end for a real signal."""

from numpy.typing import ArrayLike

from ..dsp.codes import as_code
from ..dsp.diagnosis.findings import Expectation, Words
from ..dsp.diagnosis.presence import labelled
from ..dsp.frontend.waveform import Waveform, waveform_for
from ..dsp.tracking.output import Status
from ..dsp.tracking.synchronizer import Synchronizer
from .chip_output import ChipOutput
from .draining import Hierarchy


class synchronizer(Hierarchy):
    """Finds one code in a radio's samples, and follows its timing and carrier.

    Input: complex samples at `sample_rate` Hz, two or more for each chip. Output: a vector of N
    chips for each code period, scaled to a unit symbol, and all zeros while not locked. The sign is
    ambiguous until a receiver is trained. A `sync` tag and a `status` message report lock,
    frequency, code phase and SNR at each change of lock and every `report_interval` symbols. While
    nothing is found, or the samples clip, they have a `diagnosis`, which is also printed.

    `chip_rate` (chip/s) and `pulse` ("rectangular" or "rrc") default to 1.023e6 and rectangular for
    GPS codes, and otherwise to 1e6 and "rrc". The search covers ±`max_offset` Hz around
    `intermediate_frequency` and adds up `dwell` periods; in noise, it finds something with the
    probability `false_alarm`. `loop_bandwidth` is the carrier loop's, over the symbol rate.
    `excision` removes tones, sweeps and pulses first, as the block of that name does.
    """

    def __init__(
        self,
        code: str | ArrayLike,
        sample_rate: float,
        *,
        chip_rate: float | None = None,
        pulse: str | None = None,
        rolloff: float = 0.5,
        intermediate_frequency: float = 0.0,
        max_offset: float = 10e3,
        false_alarm: float = 1e-6,
        dwell: int | None = None,
        loop_bandwidth: float = 0.02,
        report_interval: int = 100,
        excision: bool = True,
    ) -> None:
        def make(
            rate: float, code: str | ArrayLike = code, centre: float = intermediate_frequency
        ) -> Synchronizer:
            return Synchronizer(
                code,
                waveform_for(code, rate, chip_rate, pulse, rolloff, centre),
                max_offset=max_offset,
                false_alarm=false_alarm,
                dwell=dwell,
                loop_bandwidth=loop_bandwidth,
                report_interval=report_interval,
                excision=excision,
            )

        def expect(
            waveform: Waveform, code: str | ArrayLike = code, centre: float = intermediate_frequency
        ) -> Expectation:
            return Expectation(
                waveform, labelled(code), max_offset, words=Words(given_centre=centre)
            )

        core = ChipOutput("synchronizer_core", make, sample_rate, len(as_code(code)), expect=expect)
        super().__init__("synchronizer", core, "status")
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
