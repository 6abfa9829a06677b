"""What the values alone show: silence, a wrong format, too little gain, and clipping."""

import numpy as np

from ..units import decibels
from .findings import Finding, Words

CLIPPED_SHARE = 1e-3  # Gaussian noise clips this often when it is 10 dB below full scale
_FULL_SCALE = 0.985  # 8-bit converters stop a step short of 1
_FEWEST_LEVELS = 16  # a converter of a few bits is meant to reach its limits
_FEWEST_CLIPPED = 8  # values: any stretch has a highest and a lowest
_COARSEST_STEP = 0.01  # of full scale: a coarser converter is meant to use few steps
_FINEST_STEP = 1e-7  # that of 24 bits
_LOW_STEPS = 1.5  # rms. Below it, what is heard is mostly the converter's own noise.
_DEAD = 1e-3  # of the strongest antenna's power: more than a fade or a gain setting explains
_ABSURD = 1e9  # no recorder's scale reaches it, and half of all random floats do
_JUDGED = 8192  # samples of a stretch: enough to see `CLIPPED_SHARE`, and little work


def _values(samples: np.ndarray) -> np.ndarray:
    """I and Q, without the Q of real samples."""
    values = np.ascontiguousarray(samples, np.complex64).view(np.float32)
    with np.errstate(invalid="ignore"):  # misread bytes hold signalling NaNs
        return values if values[1::2].any() else values[::2]


def clipped_share(samples: np.ndarray, is_radio: bool = False) -> float:
    """Of the values, those at the converter's rails. 0 if they are too few to matter.

    A radio's rails are at ±1. A file may have any scale, so its rails are where values pile up.
    """
    values = _values(samples)
    if is_radio:
        count = np.count_nonzero(np.abs(values) >= _FULL_SCALE)
    else:
        is_finite = np.isfinite(values)
        count = _piled_at_rails(values if is_finite.all() else values[is_finite])
    return count / len(values) if count > max(CLIPPED_SHARE * len(values), _FEWEST_CLIPPED) else 0.0


def _piled_at_rails(values: np.ndarray) -> int:
    at_ends = (values == values.max(initial=-np.inf)) | (values == values.min(initial=np.inf))
    if np.count_nonzero(at_ends) <= _FEWEST_CLIPPED:  # as nearly always, which spares the sorting
        return 0
    levels, counts = np.unique(values, return_counts=True)
    if len(np.unique(np.abs(levels[levels != 0]))) < 2:  # noiseless rectangular chips
        return 0
    # A noiseless signal repeats its peak too, but no more often than its other values.
    tallest = counts[1:-1][levels[1:-1] != 0].max(initial=0)
    piled = 0
    for rail, beside in ((0, slice(1, min(5, len(counts) - 1))), (-1, slice(-2, 0, -1))):
        if _FULL_SCALE <= abs(levels[rail]) <= 2 - _FULL_SCALE:
            piled += counts[rail] * (counts[rail] > 2 * counts[beside][:4].max(initial=0))
        elif len(levels) > _FEWEST_LEVELS and levels[rail]:
            piled += counts[rail] * (counts[rail] > 3 * tallest)
    return int(piled)


def clipping(share: float, words: Words) -> Finding:
    return Finding("clipping", f"the converter clips {share:.1%} of the time: lower {words.gain}")


def dead_antennas(samples: np.ndarray) -> list[int]:
    """Of the columns, those that are more than 30 dB below the strongest."""
    with np.errstate(all="ignore"):
        powers = np.nan_to_num(samples).var(axis=0)
    return np.flatnonzero(powers < _DEAD * powers.max()).tolist()


class Stretches:
    """Cuts a stream into stretches, and keeps a few samples from all over each."""

    def __init__(self, sample_rate: float) -> None:
        length = int(np.clip(sample_rate / 16, _JUDGED, 32 * _JUDGED))
        self._stride = length // _JUDGED | 1  # odd, so that it visits both samples of a chip
        self._skip, self._kept, self._count = 0, list[np.ndarray](), 0

    def push(self, samples: np.ndarray) -> list[np.ndarray]:
        """Those that end in these samples."""
        picked = samples[self._skip :: self._stride]
        self._skip = (self._skip - len(samples)) % self._stride
        if len(picked):
            self._kept.append(picked.copy())
            self._count += len(picked)
        if self._count < _JUDGED:
            return []
        *whole, rest = np.split(
            np.concatenate(self._kept), range(_JUDGED, self._count + 1, _JUDGED)
        )
        self._kept, self._count = [rest], len(rest)
        return whole

    def finish(self) -> list[np.ndarray]:
        """The last, unless it is too short to judge."""
        kept, count = self._kept, self._count
        self._kept, self._count = [], 0
        return [np.concatenate(kept)] if count >= _JUDGED // 16 else []


def unusable(samples: np.ndarray, words: Words) -> Finding | None:
    """Samples that cannot be any radio's."""
    values = _values(samples)
    if (share := np.mean(~(np.abs(values) < _ABSURD))) > 0.01:
        return _misread(f"{share:.0%} of the values are not numbers, or absurdly large", words)
    if (samples == samples[0]).all():
        value = f"{samples[0]:.3g}" if samples[0] else "0"
        text = f"every sample is {value}: check that the source runs, and raise {words.gain}"
        return Finding("silence", text)
    if not _FULL_SCALE <= np.abs(values).max() <= 1 or clipped_share(samples):
        return None
    shares = np.histogram(samples.real, 8, (-1, 1))[0] / len(samples)
    # Unlike a tone, which also favours its peaks, they leave the middle empty.
    if shares[0] + shares[-1] > 0.3 and shares[3:5].sum() < 0.02 and min(shares[[0, -1]]) > 0.05:
        what = "avoid zero and crowd both ends of their range, as if signed were read as unsigned"
        return _misread(f"the values {what} or the reverse", words)
    if np.abs(8 * shares - 1).max() < 0.05:
        return _misread(
            "the values fill their range evenly, as the low bytes of wider ones do", words
        )
    return None


def _misread(what: str, words: Words) -> Finding:
    return Finding("format", f"{what}: check {words.format}")


def full_scale_db(samples: np.ndarray) -> float:
    """The power without DC, over that of a tone at full scale."""
    return float(decibels(samples.astype(complex).var()))


def too_low(samples: np.ndarray, words: Words) -> Finding | None:
    """The converter's step is measured, since a driver or a recorder hides it in floats."""
    parts = [part for part in (samples.real, samples.imag) if part.any()]
    gaps = np.concatenate([[], *(np.diff(np.unique(part)) for part in parts)])
    if not len(gaps) or not _FINEST_STEP < (step := gaps.min()) < _COARSEST_STEP:
        return None
    if (
        steps := np.sqrt(np.mean([part.astype(float).var() for part in parts])) / step
    ) > _LOW_STEPS:
        return None
    level = f"{steps:.2g} of its steps rms, at {full_scale_db(samples):.0f} dBFS"
    return Finding("level", f"the level is too low for the converter, {level}: raise {words.gain}")
