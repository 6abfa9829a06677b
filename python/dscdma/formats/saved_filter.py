"""The saved-filter format: a NumPy .npz archive with a JSON header, and no pickle."""

import json
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..dsp.kernels.statistics import BATCH
from .files import PathLike, whole_file

FORMAT = "gr-dscdma filter"
VERSION = 1
_MOST_BYTES = 2 << 30
# Rebuilt before use, or from the header, so not stored.
_SCRATCH = {
    "signature",
    "without",
    "is_ruined",
    "shortest_interval",
    "length",
    "step",
    "error_bound",
    "refresh",
    "forgetting",
    "images",
    "residual",
    "loaded",
    "chips",
    "errors",
    "gradient",
    "move",
}


def _arrays(state: Any, prefix: str = "") -> Iterator[tuple[str, np.ndarray]]:
    """Writable views of all that `state` remembers, by dotted name."""
    for name, part in state._asdict().items():
        if name in _SCRATCH:
            continue
        if isinstance(part, tuple):
            yield from _arrays(part, f"{prefix}{name}.")
        elif part.dtype.names:
            kept = (field for field in part.dtype.names if field not in _SCRATCH)
            yield from ((f"{prefix}{name}.{field}", part[field]) for field in kept)
        else:
            yield prefix + name, part


def write(
    path: PathLike, algorithm: str, signature: np.ndarray, options: dict[str, Any], state: Any
) -> None:
    header = {"format": FORMAT, "version": VERSION, "algorithm": algorithm, "options": options}
    with whole_file(path) as partial, open(partial, "wb") as file:
        np.savez_compressed(
            file, header=json.dumps(header), signature=signature, **dict(_arrays(state))
        )


def read(path: PathLike) -> tuple[str, dict[str, Any], dict[str, np.ndarray]]:
    """The algorithm's name, its options, and the stored arrays."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MOST_BYTES:
                raise ValueError("larger than any filter")
        with np.load(path, allow_pickle=False) as contents:
            arrays = dict(contents)
        header = json.loads(str(arrays.pop("header")))
        if header["format"] != FORMAT or "signature" not in arrays:
            raise ValueError("another format")
        version, algorithm, options = (
            header["version"],
            header["algorithm"],
            dict(header["options"]),
        )
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged, or is not a saved filter ({error})") from None
    if version != VERSION:
        raise ValueError(f"{path} has format version {version}; upgrade gr-dscdma to read it")
    return algorithm, options, arrays


def restore(state: Any, arrays: dict[str, np.ndarray], path: PathLike) -> None:
    for name, target in _arrays(state):
        stored = arrays.get(name)
        if (
            stored is None
            or (stored.shape, stored.dtype) != (target.shape, target.dtype)
            or not np.isfinite(stored).all()
            # Kernels index with this count unchecked.
            or (name.endswith(".waiting") and not 0 <= stored[0] < BATCH)
        ):
            raise ValueError(f"{path} is damaged: {name} is missing or impossible")
        target[...] = stored
