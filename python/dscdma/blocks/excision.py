"""Jammer excision as a block of its own."""

from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike

from ..dsp.frontend.beamformer import Beamformer
from ..dsp.frontend.excision import Excisor
from ..dsp.frontend.samples import usable
from ..dsp.frontend.waveform import Waveform, waveform_for
from .draining import DrainingBlock, Hierarchy
from .live_changes import logging_refusals


class SampleForSample(DrainingBlock):
    """Gives one sample for each item, with its tags, however long the `stage` holds it back."""

    def __init__(self, name: str, stage: Excisor | Beamformer, width: int = 1) -> None:
        super().__init__(name, [np.complex64], width)
        self._stage = stage
        self._backlog: deque[np.ndarray] = deque()
        # With the numbers of their samples, counted by us: the scheduler's restart at `unlock()`.
        self._tags: deque[tuple[int, gr.tag_t]] = deque()
        self._taken_in_all = self._given = 0

    def _begin_run(self) -> None:
        self._stage.finish()
        self._backlog.clear()
        self._tags.clear()
        self._given = self._taken_in_all

    def replace_stage(self, stage: Excisor | Beamformer) -> None:
        with self._lock:
            self._finish()
            self._stage = stage

    def _take(self, items: np.ndarray, first: int) -> None:
        tags = sorted(self.get_tags_in_range(0, first, first + len(items)), key=lambda t: t.offset)
        self._tags.extend((self._taken_in_all + tag.offset - first, tag) for tag in tags)
        self._taken_in_all += len(items)
        self._queue(self._stage.push(usable(items)))

    def _finish(self) -> None:
        self._queue(self._stage.finish())

    def _queue(self, samples: np.ndarray) -> None:
        if len(samples):
            self._backlog.append(samples)

    def _has_backlog(self) -> bool:
        return bool(self._backlog)

    def _give(self, output_items: list[np.ndarray]) -> int:
        output, produced = output_items[0], 0
        while self._backlog and produced < len(output):
            samples = self._backlog.popleft()
            count = min(len(samples), len(output) - produced)
            output[produced : produced + count] = samples[:count]
            produced += count
            if count < len(samples):
                self._backlog.appendleft(samples[count:])
        while self._tags and self._tags[0][0] < self._given + produced:
            number, tag = self._tags.popleft()
            offset = self.nitems_written(0) + number - self._given
            self.add_item_tag(0, offset, tag.key, tag.value, tag.srcid)
        self._given += produced
        return produced


class excision(Hierarchy):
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
        self._waveform_for: Callable[..., Waveform] = partial(
            waveform_for,
            code=code,
            sample_rate=sample_rate,
            chip_rate=chip_rate,
            pulse=pulse,
            rolloff=rolloff,
            intermediate_frequency=intermediate_frequency,
        )
        core = SampleForSample("excision_core", Excisor(self._waveform_for()))
        super().__init__("excision", core)
        self._core = core

    def set_code(self, code: str | ArrayLike) -> None:
        """Spare such users from now on. A code that there is not is logged and ignored."""
        self._change(code=code)

    def set_intermediate_frequency(self, intermediate_frequency: float) -> None:
        """Where the users now are, in Hz. A place outside the band is logged and ignored."""
        self._change(intermediate_frequency=intermediate_frequency)

    def _change(self, **changes: object) -> None:
        with logging_refusals(self._core):
            changed = partial(self._waveform_for, **changes)
            self._core.replace_stage(Excisor(changed()))
            self._waveform_for = changed
