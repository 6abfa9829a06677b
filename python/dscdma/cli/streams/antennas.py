"""An input of several antennas: naming a faulty one, and making one stream of them."""

from collections.abc import Generator
from contextlib import closing

import numpy as np

from ...dsp.frontend.beamformer import Beamformer
from ...dsp.frontend.samples import usable
from ...dsp.frontend.waveform import Waveform
from ..console import say, warn
from .sample_input import Input

Chunks = Generator[np.ndarray | None, None, None]
_JUDGED = 4096  # samples of a chunk: enough to see a share of 1 %, and little work
_DEAD = 1e-3  # of the strongest antenna's power: more than a fade or a gain setting explains
_CLIPPING = 0.02  # of the samples: by then the distortion limits a null to about 25 dB
_FEWEST_LEVELS = 16  # a converter of a few bits is meant to reach its limits


def _fault(samples: np.ndarray, strongest: float) -> str | None:
    if samples.var() < _DEAD * strongest:
        return "seems dead: it is more than 30 dB below the strongest"
    values = samples.view(np.float32)
    if not values[1::2].any():
        values = values[::2]
    share = np.mean((values == values.max()) | (values == values.min()))
    if share > _CLIPPING and len(np.unique(values)) > _FEWEST_LEVELS:
        return f"clips {share:.0%} of the time, which spoils the nulls; lower its gain"
    return None


def checked_chunks(source: Input) -> Chunks:
    """Its chunks, with a warning the first time that an antenna is dead or clips."""
    named = set[int]()
    with closing(source.chunks()) as chunks:
        for chunk in chunks:
            if source.antennas > 1 and chunk is not None and len(chunk) >= _JUDGED:
                antennas = usable(chunk[:_JUDGED].T)
                strongest = antennas.var(axis=1).max()
                for number, samples in enumerate(antennas):
                    if number not in named and (fault := _fault(samples, strongest)):
                        warn(f"antenna {number} (counting from 0) {fault}")
                        named.add(number)
            yield chunk


def one_stream(source: Input, waveform: Waveform) -> Chunks:
    """Its chunks, with jammers nulled across the antennas if there are several."""
    if source.antennas == 1:
        yield from source.chunks()
        return
    beamformer, was_nulling = Beamformer(waveform, source.antennas), False

    def told(samples: np.ndarray) -> np.ndarray:
        nonlocal was_nulling
        if beamformer.nulled and not was_nulling:
            say(f"Nulling a jammer across {source.antennas} antennas")
            was_nulling = True
        return samples

    for chunk in checked_chunks(source):
        yield told(beamformer.finish() if chunk is None else beamformer.push(chunk))
        if chunk is None:
            yield None
    yield told(beamformer.finish())
