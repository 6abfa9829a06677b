"""An input's antennas: naming a faulty one, and making one stream of several."""

import warnings
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

from ...dsp.diagnosis.level import Stretches, clipped_share, dead_antennas
from ...dsp.frontend.beamformer import Beamformer
from ...dsp.frontend.waveform import Waveform
from ...formats.files import is_pipe
from ...formats.recordings import Recording
from ..console import say, warn
from .sample_input import FileInput, Input

Chunks = Generator[np.ndarray | None, None, None]
_COMPARED = 1 << 20  # samples of two tracks: 22 s of sound
_NEGLIGIBLE = 1e-3  # of a track's power: as far down as a dead antenna


def _faults(stretch: np.ndarray, source: Input) -> Iterator[tuple[int, str]]:
    """By antenna."""
    if source.antennas == 1:
        # A device's own block tells of its clipping, and goes on doing so.
        if isinstance(source, FileInput) and (share := clipped_share(stretch)):
            yield 0, f"the recording clips {share:.1%} of the time; record with less gain"
        return
    dead = dead_antennas(stretch)
    for number, samples in enumerate(stretch.T):
        name = f"antenna {number} (counting from 0)"
        if number in dead:
            yield number, f"{name} seems dead: it is more than 30 dB below the strongest"
        elif share := clipped_share(samples):
            yield (
                number,
                f"{name} clips {share:.1%} of the time, which spoils the nulls; lower its gain",
            )


def microphones_of(sound: Recording, can_combine: bool) -> tuple[int | None, str]:
    """The channel to read, or None for all, and the words that say so.

    With one microphone, recorders copy its track or leave the other empty. A command that cannot
    combine them gets one, since the beamformer may cancel a loud sender.
    """
    count = sound.antennas
    if count == 2 and not is_pipe(sound.path):
        left, right, difference = _powers(sound)
        if difference < _NEGLIGIBLE * left:
            return 0, ", from channel 0, which the other copies"
        if min(left, right) < _NEGLIGIBLE * max(left, right):
            return int(right > left), f", from channel {int(right > left)}, as the other is silent"
    if can_combine:
        return None, f", from {count} microphones; --channel picks one"
    return 0, f", from channel 0; --channel picks another, and --antennas {count} takes all"


def _powers(stereo: Recording) -> np.ndarray:
    """Of each track's beginning, and of their difference."""
    powers = np.zeros(3)
    with warnings.catch_warnings():  # reading the samples will give them
        warnings.simplefilter("ignore")
        for chunk in replace(stereo, most=min(stereo.most, _COMPARED)).chunks():
            left, right = chunk.real.T.astype(float)
            powers += left @ left, right @ right, (left - right) @ (left - right)
    return powers


def checked_chunks(source: Input) -> Chunks:
    """Its chunks, with a warning the first time that an antenna is dead or clips."""
    named, stretches = set[int](), Stretches(source.sample_rate)

    def judge(some: list[np.ndarray]) -> None:
        for stretch in some:
            for number, fault in _faults(stretch, source):
                if number not in named:
                    warn(fault)
                    named.add(number)

    with closing(source.chunks()) as chunks:
        for chunk in chunks:
            if chunk is not None and len(chunk):
                judge(stretches.push(chunk))
                if source.monitor:
                    source.monitor.push(chunk)
            yield chunk
    judge(stretches.finish())


def one_stream(source: Input, waveform: Waveform) -> Chunks:
    """Its chunks, with jammers nulled across the antennas if there are several."""
    if source.antennas == 1:
        yield from checked_chunks(source)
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
