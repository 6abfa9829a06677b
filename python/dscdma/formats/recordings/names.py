"""What a file's name says about its samples."""

import bz2
import gzip
import lzma
import re
from pathlib import Path
from typing import Any

from .header import Header
from .sample_format import CF32, SampleFormat

PACKERS: dict[str, Any] = {".gz": gzip, ".xz": lzma, ".bz2": bz2}
_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_\d+_(\d+)_fc")
_OSMOCOM = re.compile(r"-s(\d\.\d+e\+\d\d)-t\d")
# As rtl_433 has it, a bare k marks a rate and a bare M a frequency.
_RATE = re.compile(r"(?<![a-z\d.])(\d+(?:\.\d+)?)(?:([kmg]?)sps|(k))(?![a-z\d])")
_SCALES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}
_LEAST_BARE_RATE = 100e3  # "offset_10k" is no rate


def unpacked(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() in PACKERS else path


def header_from_name(path: Path) -> Header:
    name = unpacked(path).name.lower()
    if match := _GQRX.search(name):
        return Header("name", CF32, float(match[1]))
    rates = {float(match[1]) for match in _OSMOCOM.finditer(name)}
    for number, prefix, bare in _RATE.findall(name):
        if (rate := float(number) * _SCALES[prefix or bare]) >= _LEAST_BARE_RATE or not bare:
            rates.add(rate)
    # Before the suffix, only what can be no other word counts.
    words = re.findall(r"(?<![a-z\d])(?:c[fius]|[fs]c|r[fiu])\d+(?:_[lb]e)?(?![a-z\d])", name)
    formats = (SampleFormat.spelled(word) for word in [Path(name).suffix[1:], *words[::-1]])
    return Header(
        "name", next(filter(None, formats), None), rates.pop() if len(rates) == 1 else None
    )
