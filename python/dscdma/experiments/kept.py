"""Keeps a study's finished runs on disk, so that it can go on from them.

Each point has a file, named by a fingerprint of all that its figures depend on. So runs of another
scenario, another version or an edited class are never taken for this one's.
"""

import os
import time
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from .. import __version__
from ..formats.files import PathLike, user_path, whole_file
from .fingerprint import fingerprint
from .progress import Progress

_SHORTEST_WAIT = 1.0  # seconds between saves: what a power cut or `kill -9` can lose
_WORK_FOR_A_SAVE = 20  # times as long as the save took, so that large ones cost 5 % at most


def _usual_folder() -> Path:
    state = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
    return Path(state, "dscdma", "studies")


class Kept:
    """In a `folder` for good, or else in the usual one until the study is complete."""

    def __init__(self, points: list[Progress], folder: PathLike | None, resume: bool) -> None:
        self._is_temporary = folder is None
        self.folder = _usual_folder() if folder is None else user_path(folder)
        if folder is not None:
            if self.folder.exists() and not self.folder.is_dir():
                raise ValueError(f"runs are kept in a folder, but {folder} is a file")
            self.folder.mkdir(parents=True, exist_ok=True)
        self.has_failed, self._next_save = False, time.monotonic() + _SHORTEST_WAIT
        self._paths = {point: self._path(point) for point in points}
        self._on_disk = {point: self._read(point, resume) for point in points}

    @property
    def runs(self) -> int:
        """That are on the disk."""
        return sum(self._on_disk.values())

    def _path(self, point: Progress) -> Path:
        name = fingerprint([__version__, point.totals.study, point.enough_errors])
        return self.folder / f"{name}.npz"

    def _read(self, point: Progress, resume: bool) -> int:
        if not os.path.isfile(path := self._paths[point]):
            return 0
        try:
            with np.load(path, allow_pickle=False) as file:
                arrays = dict(file)
            if resume:
                point.restore(arrays)
            return int(arrays["runs"])
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
            warnings.warn(f"{path} is damaged, so its runs are done again", stacklevel=1)
            return 0

    def save_if_due(self) -> None:
        if (start := time.monotonic()) >= self._next_save:
            self.save()
            end = time.monotonic()
            self._next_save = end + max(_SHORTEST_WAIT, _WORK_FOR_A_SAVE * (end - start))

    def save(self) -> None:
        """A file is replaced only by one with more runs. A study goes on if none can be written."""
        try:
            for point, path in self._paths.items():
                if point.runs > self._on_disk[point]:
                    self.folder.mkdir(parents=True, exist_ok=True)
                    with whole_file(path) as partial, open(partial, "wb") as file:
                        np.savez(file, **point.as_arrays())
                    self._on_disk[point] = point.runs
        except OSError as error:
            if not self.has_failed:
                warnings.warn(f"runs cannot be kept in {self.folder}: {error}", stacklevel=1)
            self.has_failed = True

    def close(self) -> None:
        """Once the study is complete, and its results are safe. A longer study's runs stay."""
        if not self._is_temporary:
            return self.save()
        for point, path in self._paths.items():
            if self._on_disk[point] <= point.most_runs:
                with suppress(OSError):
                    path.unlink()
