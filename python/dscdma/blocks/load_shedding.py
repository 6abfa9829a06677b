"""Load shedding behind a live radio: an engine skips work, so that no samples are dropped."""

from collections.abc import Callable
from typing import Any

from ..dsp.frontend.engine import Effort, Engine
from .radio_health import Complaints

_BEHIND = 0.25  # seconds, or a sixteenth of the queue if that is less; one burst of work is shorter
_FAR_BEHIND = 3  # times that, which leaves the milder step time to work


class LoadShedder:
    """`capacity` is how many samples can wait before some are lost."""

    def __init__(self, capacity: int, warn: Callable[[str], None]) -> None:
        self._capacity, self._complaints = capacity, Complaints(warn)

    def pace(self, engine: Engine[Any], backlog: float, time: float) -> None:
        """Set its effort, for samples that have waited `backlog` seconds at `time` seconds."""
        behind = min(_BEHIND, self._capacity / engine.waveform.sample_rate / 16)
        engine.effort = Effort(Effort.FULL - (backlog > behind) - (backlog > _FAR_BEHIND * behind))
        if work := engine.skipped_work.get(engine.effort):
            text = f"{backlog:.2f} s behind the radio: skipping {work} to catch up"
            self._complaints.make(work, time, f"{text}, which may lose packets")
