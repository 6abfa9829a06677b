"""The saved-filter format: a NumPy .npz archive with a JSON header, and no pickle."""

import json
import zipfile
import zlib
from typing import Any, NamedTuple

import numpy as np

from . import saved_filter_v1, saved_filter_v3
from .files import PathLike, user_path, whole_file

FORMAT = "gr-dscdma filter"
VERSION = 4
_MOST_BYTES = 2 << 30
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, LookupError, TypeError, ValueError)


class SavedFilter(NamedTuple):
    algorithm: str
    options: dict[str, Any]
    signature: np.ndarray
    entries: dict[str, np.ndarray]  # what it has learnt, by dotted name


def write(path: PathLike, saved: SavedFilter) -> None:
    header = {
        "format": FORMAT,
        "version": VERSION,
        "algorithm": saved.algorithm,
        "options": saved.options,
    }
    with whole_file(path) as partial, open(partial, "wb") as file:
        np.savez_compressed(
            file, header=json.dumps(header), signature=saved.signature, **saved.entries
        )


def read(path: PathLike) -> SavedFilter:
    """A file of any version so far, in the present version's terms."""
    try:
        with zipfile.ZipFile(user_path(path)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MOST_BYTES:
                raise ValueError("larger than any filter")
        with np.load(user_path(path), allow_pickle=False) as contents:
            entries = dict(contents)
        header = json.loads(str(entries.pop("header")))
        if header["format"] != FORMAT or "signature" not in entries:
            raise ValueError("another format")
        version, options = header["version"], dict(header["options"])
        signature = entries.pop("signature")
        if version == 1:
            entries = saved_filter_v1.migrate(entries, options, len(signature))
        if version in (1, 2, 3):
            entries = saved_filter_v3.migrate(entries, options, signature)
        saved = SavedFilter(header["algorithm"], options, signature, entries)
    except _DAMAGE as error:
        raise ValueError(f"{path} is damaged, or is not a saved filter ({error})") from None
    if version not in (1, 2, 3, VERSION):
        raise ValueError(f"{path} has format version {version}; upgrade gr-dscdma to read it")
    return saved
