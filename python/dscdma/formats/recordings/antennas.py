"""A file for each antenna, read as one recording."""

from collections.abc import Iterator, Sequence

import numpy as np

from .reader import Recording


class AntennaFiles:
    """It has what a command needs of a `Recording`."""

    def __init__(self, parts: Sequence[Recording]) -> None:
        first, self._parts = parts[0], parts
        for part in parts:
            if part.sample_rate != first.sample_rate:
                raise ValueError(
                    f"antennas must share a clock, but {first.path} has {first.sample_rate:.10g} "
                    f"samples a second and {part.path} has {part.sample_rate:.10g}"
                )
            if part.sample_format.is_complex != first.sample_format.is_complex:
                raise ValueError(f"of {first.path} and {part.path}, only one has complex samples")
        if len({part.samples for part in parts} - {None}) > 1:
            lengths = (
                f"{part.path} has {part.samples}" for part in parts if part.samples is not None
            )
            raise self._unequal(", ".join(lengths))
        self.sample_format, self.sample_rate = first.sample_format, first.sample_rate
        self.first, self.samples = first.first, first.samples
        self.files = tuple(file for part in parts for file in part.files)
        self.antennas = sum(part.antennas for part in parts)

    def chunks(self) -> Iterator[np.ndarray]:
        """A column for each antenna. Pipes and compressed files show their lengths at the end."""
        readers = [filter(len, part.chunks()) for part in self._parts]
        held = [np.zeros(0, np.complex64)] * len(readers)
        while True:
            held = [rest if len(rest) else next(more, rest) for rest, more in zip(held, readers)]
            lengths = [len(samples) for samples in held]
            if not any(lengths):
                return
            if not (count := min(lengths)):
                raise self._unequal(f"{self._parts[lengths.index(0)].path} ends before the others")
            yield np.column_stack([samples[:count] for samples in held])
            held = [samples[count:] for samples in held]

    @staticmethod
    def _unequal(detail: str) -> ValueError:
        return ValueError(
            f"antennas must have equally many samples, but {detail}; if they did begin together, "
            "--duration takes the same part of each"
        )
