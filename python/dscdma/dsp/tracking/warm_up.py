"""Compiles what a receiver needs once it finds a signal, so that a radio never waits for that."""

from functools import cache

import numpy as np

from ..acquisition.detection import Detection
from ..acquisition.least_squares import LeastSquaresDetector, Projection
from ..codes import as_code
from ..frontend.samples import SampleBuffer
from ..frontend.waveform import waveform_for
from ..kernels.jobs import SLOT_WORDS, new_queue, serve
from ..metering.sinr import estimate_sinr_db
from ..sequences import seeded_symbols
from .loops import LoopSettings, Tracker


@cache
def warm_up() -> None:
    """Detect, refine and follow a clean signal."""
    code, symbols = as_code("gold5:0"), seeded_symbols(0, 0, 128)
    buffer = SampleBuffer(waveform_for(code, 2e6), 4, excision=False)
    buffer.append(np.tile(np.kron(symbols, code), 2).repeat(2))
    LeastSquaresDetector(code, symbols, 128, 0.5).detect(Projection(buffer, 0.5, 128, 128), 0.0)
    Tracker(buffer, code, Detection(0.0, 0.0), LoopSettings(0.0, 0.0)).run(0)
    estimate_sinr_db(symbols)
    serve(new_queue(1), np.zeros(SLOT_WORDS), 1, True)  # lone jobs, as those above, never call it
