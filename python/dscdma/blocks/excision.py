"""Jammer excision as a block of its own."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..dsp.frontend.beamformer import Beamformer
from ..dsp.frontend.excision import Excisor
from ..dsp.frontend.samples import usable
from ..dsp.frontend.waveform import waveform_for
from . import messages
from .draining import DrainingBlock, Hierarchy


class SampleForSample(DrainingBlock):
    """Gives one sample for each item, with its tags, however long the `stage` holds it back."""

    def __init__(self, name: str, stage: Excisor | Beamformer, width: int = 1) -> None:
        super().__init__(name, [np.complex64], width)
        self._stage = stage
        self._taken_in_all = 0  # the scheduler's own count starts again at `unlock()`

    def _begin_run(self) -> None:
        super()._begin_run()
        self._stage.finish()
        self._taken_in_all = 0

    def replace_stage(self, stage: Excisor | Beamformer) -> None:
        with self._lock:
            self._finish()
            self._stage = stage

    def _take(self, items: np.ndarray, first: int) -> None:
        tags = sorted(self.get_tags_in_range(0, first, first + len(items)), key=lambda t: t.offset)
        for tag in tags:
            self._backlog.tag(
                self._taken_in_all + tag.offset - first, tag.key, tag.value, tag.srcid
            )
        self._taken_in_all += len(items)
        self._backlog.add(self._stage.push(usable(items)))

    def _finish(self) -> None:
        self._backlog.add(self._stage.finish())


class excision(Hierarchy[SampleForSample]):
    """Removes tones, hopping tones, sweeps and pulses, and leaves CDMA users alone, however strong.

    Input and output: complex samples at `sample_rate` Hz, one for one, with their tags. Without a
    jammer they pass unchanged, except that NaN and Inf become 0. The synchronizer and the packet
    receivers have this stage inside.

    The other arguments describe the users to spare, as for `synchronizer`. Of `code`, only the
    length counts, and whether it is GPS.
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
    ) -> None:
        self._waveform_for = partial(waveform_for, **checks.arguments(locals()))
        super().__init__(SampleForSample("excision_core", Excisor(self._waveform_for())))

    def set_code(self, code: str | ArrayLike) -> None:
        """Spare such users from now on. A code that there is not is logged and ignored."""
        self._change(code=code)

    def set_intermediate_frequency(self, intermediate_frequency: float) -> None:
        """Where the users now are, in Hz. A place outside the band is logged and ignored."""
        self._change(intermediate_frequency=intermediate_frequency)

    def _change(self, **changes: object) -> None:
        with messages.ignoring(self._core):
            changed = partial(self._waveform_for, **changes)
            self._core.replace_stage(Excisor(changed()))
            self._waveform_for = changed
