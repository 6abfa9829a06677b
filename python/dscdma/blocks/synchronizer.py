"""The front end for a real signal."""

from typing import Any

from numpy.typing import ArrayLike

from .. import checks
from ..dsp.diagnosis.findings import Kind
from ..dsp.frontend.waveform import waveform_for
from ..dsp.tracking.synchronizer import Synchronizer
from .chip_output import ChipOutput, ChipReceiver


def _engine(**settings: Any) -> Synchronizer:
    keys = "sample_rate", "chip_rate", "pulse", "rolloff", "intermediate_frequency"
    waveform = waveform_for(settings["code"], *map(settings.pop, keys))
    return Synchronizer(waveform=waveform, **settings)


class synchronizer(ChipReceiver):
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
        settings = checks.arguments(locals())
        super().__init__(ChipOutput("synchronizer", _engine, settings, Kind.ANY), "status")
