"""What a file's name says about its samples."""

import bz2
import gzip
import lzma
import re
from pathlib import Path
from typing import Any

from .description import Description
from .sample_format import CF32, SampleFormat

PACKERS: dict[str, Any] = {".gz": gzip, ".xz": lzma, ".bz2": bz2, ".lzma": lzma}
# Programs that write cf32, and put the rate in the name with no unit.
_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_\d+_(\d+)_fc")
_SIGDIGGER = re.compile(r"sigdigger_(?:\d{8}_\d{6}z_)?(\d+)_-?\d+_float32_iq")
_OSMOCOM = re.compile(r"-s(\d\.\d+e\+\d\d)-t\d")
# Universal Radio Hacker writes its decimal point as an underscore: 433_92MHz-2_4MSps.
_URH_POINT = re.compile(r"(hz-\d+)_(?=\d+[kmg]?sps)")
# Before 1.2, SatDump gave I and Q the suffixes that others keep for real samples.
_SATDUMP = re.compile(r"(?:\d+sps|\d\d-\d\d-\d\d)_\d+hz.*\.(s8|u8|s16|f32)$")
_SDRPP_AUDIO = re.compile(r"audio_\d+hz_\d\d-\d\d-\d\d_")
# As rtl_433 has it, a bare k marks a rate and a bare M a frequency.
_RATE = re.compile(r"(?<![a-z\d.])(\d+(?:[.,p]\d+)?)(?:([kmg]?)sps|(k))(?![a-z\d])")
_SCALES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}
_LEAST_BARE_RATE = 100e3  # "offset_10k" is no rate


def unpacked(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() in PACKERS else path


def is_demodulated_audio(path: Path) -> bool:
    """SDR++ saves what its loudspeakers would play in the same kind of WAV file as its I and Q."""
    return bool(_SDRPP_AUDIO.match(path.name.lower()))


def describe_by_name(path: Path) -> Description:
    name = _URH_POINT.sub(r"\1.", unpacked(path).name.lower())
    if match := _GQRX.search(name) or _SIGDIGGER.search(name):
        return Description("name", CF32, float(match[1]))
    rates = {float(match[1]) for match in _OSMOCOM.finditer(name)}
    for number, prefix, bare in _RATE.findall(name):
        rate = round(float(re.sub("[,p]", ".", number)) * _SCALES[prefix or bare], 6)
        if rate >= _LEAST_BARE_RATE or not bare:
            rates.add(rate)
    # Before the suffix, only what can be no other word counts.
    words = re.findall(r"(?<![a-z\d])(?:c[fius]|[fs]c|r[fiu])\d+(?:_[lb]e)?(?![a-z\d])", name)
    suffix = "c" * bool(_SATDUMP.search(name)) + Path(name).suffix[1:]
    formats = (SampleFormat.spelled(word) for word in [suffix, *words[::-1]])
    return Description(
        "name", next(filter(None, formats), None), rates.pop() if len(rates) == 1 else None
    )
