"""From a detected preamble to changes of phase: the shared tracking loops, then an RLS filter.

The filter is a fractionally spaced MMSE equalizer. It learns from SYNC and then from its own
decisions, so it gathers echoes and nulls narrowband interference with no model of either. It is
RLS because the frame has no error correction: only RLS nulls a newcomer within a few symbols.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..acquisition.detection import Detection
from ..constellation import BPSK, QPSK
from ..filters.base import AdaptiveFilter
from ..filters.rls import Rls
from ..frontend.pulse import signature
from ..frontend.samples import SampleBuffer
from ..metering.sinr import estimate_sinr_db
from ..tracking.loops import LoopSettings, Tracker
from ..tracking.warm_up import warm_up
from .plcp import BARKER

_SYMBOL = 2 * len(BARKER)  # half chips
_BEFORE, _AFTER = 4, 6  # more of them, for echoes: 32 taps in all, which is two SIMD groups
# In symbol rates. The PLL must pull in the 1 kHz that 40 symbols of SYNC leave unknown. The DLL
# follows 50 ppm to a tenth of a chip, and moves slowly enough among echoes for the filter.
_PLL_BANDWIDTH, _DLL_BANDWIDTH = 0.015, 0.002
_FORGETTING = 0.998  # 500 symbols, which is the DLL's own memory
_REGULARIZATION = 0.1  # of a symbol's energy: the noise at the 10 dB that a frame needs
_LAG = 64  # symbols: long enough to learn an interferer, and short against that memory


class Attempt(NamedTuple):
    turns: np.ndarray  # each symbol's change of phase, in quarter turns
    sinr_db: float
    frequency_hz: float


class Demodulator:
    def __init__(self, buffer: SampleBuffer) -> None:
        places = np.arange(-_BEFORE, _SYMBOL + _AFTER)
        shape = signature(BARKER, buffer.waveform.chip_response, 2, places)
        self._scale = np.float32(1 / np.linalg.norm(shape))
        self._filters = {
            each.bits_per_symbol: Rls(
                shape * self._scale,
                forgetting=_FORGETTING,
                regularization=_REGULARIZATION,
                modulation=each.name,
            )
            for each in (BPSK, QPSK)
        }
        warm_up()

    def attempts(
        self, buffer: SampleBuffer, start: Detection, sync: np.ndarray, count: int, mbps: int
    ) -> Iterator[Attempt]:
        """`count` symbols from `start` on, or as many as the stream has, with more effort each
        time. The first ones are `sync`, and `mbps` is the highest rate among the rest."""
        adaptive = self._filters[mbps]
        constellation = adaptive.constellation
        point = constellation.points[0]  # DQPSK lies on the axes, and our QPSK between them
        known = (sync * point).astype(np.complex64)
        loops = LoopSettings(_PLL_BANDWIDTH, _DLL_BANDWIDTH, bits_per_symbol=mbps)
        tracker = Tracker(buffer, BARKER, replace(start, gain=start.gain / point), loops)
        half_chips, telemetry = tracker.run(count + 1, known)
        if len(half_chips) <= len(known):
            return
        stream = np.pad(half_chips.ravel(), (_BEFORE, _AFTER)) * self._scale
        rows = sliding_window_view(stream, _BEFORE + _SYMBOL + _AFTER)[::_SYMBOL][:count]
        frequency_hz = buffer.waveform.offset_hz(telemetry["frequency"].mean())
        for equalize in (AdaptiveFilter.process, _smooth):
            adaptive.reset()
            adaptive.train(rows[: len(known)], known)
            outputs = equalize(adaptive, rows[len(known) :])
            symbols = np.concatenate([known, constellation.decide(outputs)])
            phases = np.rint(np.angle(symbols / point) / (np.pi / 2)).astype(int)
            sinr_db = estimate_sinr_db(outputs, constellation=constellation)
            yield Attempt(np.diff(phases, prepend=0), sinr_db, frequency_hz)


def _smooth(adaptive: AdaptiveFilter, rows: np.ndarray) -> np.ndarray:
    """Fixed-lag smoothing: the filter has then met an interferer before it has to null it."""
    outputs = []
    adaptive.process(rows[:_LAG])
    for at in range(0, len(rows), _LAG):
        adaptive.process(rows[at + _LAG : at + 2 * _LAG])
        outputs.append(adaptive.apply(rows[at : at + _LAG]))
    return np.concatenate(outputs)
