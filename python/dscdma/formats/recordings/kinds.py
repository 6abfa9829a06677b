"""The kinds of file that we do not parse ourselves, by their first bytes and by their names."""

import re
from pathlib import Path
from typing import NamedTuple

from ..files import quoted
from .names import unpacked


class Kind(NamedTuple):
    name: str
    mark: bytes  # a pattern for its first bytes
    suffixes: str
    command: str = ""  # that converts it, with {} for the file
    is_sound: bool = False  # soundfile may then decode it

    def advice(self, path: Path) -> str:
        if not self.command:
            return "save it as WAV or raw samples"
        return f"convert it with: {self.command.format(quoted(path))}"


def sound(name: str, mark: bytes = b"", suffixes: str = "") -> Kind:
    return Kind(name, mark, suffixes, "ffmpeg -i {} converted.wav", True)


_KINDS = (
    sound("FLAC", b"fLaC", ".flac"),
    sound("Ogg", b"OggS", ".ogg .oga .opus .spx"),
    sound("CAF", b"caff", ".caf"),
    sound("Wave64", b"riff", ".w64"),
    sound("AIFF", b"FORM....AIF[FC]", ".aiff .aif .aifc"),
    sound("AU", rb"\.snd\0", ".au .snd"),
    # Raw samples often begin as a frame does, so it needs a tag or an encoder's own header.
    sound("MP3", rb"ID3[\x02-\x04]\0|\xff[\xe2-\xfb].{11,36}(Xing|Info|VBRI)", ".mp3 .mp2"),
    sound("AAC", b"ADIF", ".aac"),
    sound("M4A or MP4", b"....ftyp", ".m4a .m4b .mp4 .mov .3gp .3gpp .3ga .qta"),
    sound("AMR", b"#!AMR", ".amr .awb"),
    sound("WebM or Matroska", b"\x1a\x45\xdf\xa3", ".webm .weba .mka .mkv"),
    sound("WMA", b"\x30\x26\xb2\x75\x8e\x66", ".wma .wmv .asf"),
    sound("AVI", b"RIFF....AVI ", ".avi"),
    sound("WavPack", b"wvpk", ".wv"),
    Kind("MATLAB", b"MATLAB ", ".mat"),
    Kind("HDF5", b"\x89HDF", ".h5 .hdf5"),
    Kind("Zstandard", rb"\x28\xb5\x2f\xfd", ".zst", "unzstd {}"),
    Kind("LZ4", b"\x04\x22\x4d\x18", ".lz4", "unlz4 {}"),
    Kind("7-Zip", b"7z\xbc\xaf", ".7z", "7z x {}"),
    Kind("RAR", b"Rar!\x1a\x07", ".rar", "unrar x {}"),
    Kind("SatDump ZIQ", b"ZIQ[_2]", ".ziq"),
)
_OTHER_SUFFIXES = """.zip .tar .tgz .npz .sdriq .hdr .ac3 .ape .alac .pcapng .csv .tsv .txt .json
.yml .yaml .xml .html .xls .xlsx .ods .png .jpg .jpeg .gif .svg .pdf"""


def kind_by_content(start: bytes) -> Kind | None:
    return next((kind for kind in _KINDS if re.match(kind.mark, start, re.DOTALL)), None)


def kind_by_name(path: Path) -> Kind | None:
    suffix = unpacked(path).suffix.lower()
    return next((kind for kind in _KINDS if suffix in kind.suffixes.split()), None)


def has_foreign_name(path: Path) -> bool:
    """Whether it promises a format that holds no samples, or that we do not write."""
    return bool(kind_by_name(path)) or unpacked(path).suffix.lower() in _OTHER_SUFFIXES.split()
