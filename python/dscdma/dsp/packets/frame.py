"""The frame: preamble, header, payload and CRC-32, as BPSK symbols. docs/formats.md defines it."""

import binascii
import zlib
from typing import Any

import numpy as np

from ..codes import as_code
from ..sequences import seeded_symbols

VERSION = 1
MAX_PAYLOAD = 1500  # bytes
HEADER_SYMBOLS = 32
_CRC_BYTES = 4
_CODE_LENGTHS = (31, 63, 127)


class FrameFormat:
    """Each code has its own preamble and whitening, so no receiver accepts another's frames."""

    def __init__(self, code: Any) -> None:
        self.code = as_code(code)
        if len(self.code) not in _CODE_LENGTHS:
            raise ValueError(
                f"a packet code must have 31, 63 or 127 chips (gold5, gold6 or gold7), "
                f"not {len(self.code)}"
            )
        # Detection fits N taps to the preamble, so it needs several times N symbols.
        preamble_length = 4 * (len(self.code) + 1)
        key = zlib.crc32((self.code < 0).astype(np.uint8).tobytes())
        sequence = seeded_symbols(
            key, 0, preamble_length + HEADER_SYMBOLS + body_symbols(MAX_PAYLOAD)
        )
        self.preamble, self._whitening = sequence[:preamble_length], sequence[preamble_length:]

    def encode(self, payload: bytes) -> np.ndarray:
        check_payload(payload)
        header = _header(len(payload))
        data = header + payload + zlib.crc32(header + payload).to_bytes(_CRC_BYTES, "big")
        symbols = 1 - 2 * np.unpackbits(np.frombuffer(data, np.uint8)).astype(np.float32)
        return np.concatenate([self.preamble, symbols * self._whitening[: len(symbols)]])

    def payload_length(self, soft: np.ndarray) -> int | None:
        """From the symbols after the preamble. None for a damaged header or another version."""
        header = self._bytes(soft[:HEADER_SYMBOLS])
        length = int.from_bytes(header[:2], "big") & 0xFFF
        return length if length <= MAX_PAYLOAD and header == _header(length) else None

    def decode(self, soft: np.ndarray) -> bytes | None:
        """The payload, from the symbols after the preamble. None unless both checks pass."""
        length = self.payload_length(soft)
        if length is None or len(soft) < HEADER_SYMBOLS + body_symbols(length):
            return None
        data = self._bytes(soft[: HEADER_SYMBOLS + body_symbols(length)])
        intact = zlib.crc32(data[:-_CRC_BYTES]) == int.from_bytes(data[-_CRC_BYTES:], "big")
        return data[HEADER_SYMBOLS // 8 : -_CRC_BYTES] if intact else None

    def _bytes(self, soft: np.ndarray) -> bytes:
        return np.packbits((soft.real < 0) != (self._whitening[: len(soft)] < 0)).tobytes()


def check_payload(payload: bytes) -> None:
    if len(payload) > MAX_PAYLOAD:
        raise ValueError(f"a payload has at most {MAX_PAYLOAD} bytes, not {len(payload)}")


def body_symbols(payload_length: int) -> int:
    return 8 * (payload_length + _CRC_BYTES)


def _header(length: int) -> bytes:
    fields = (VERSION << 12 | length).to_bytes(2, "big")
    return fields + binascii.crc_hqx(fields, 0xFFFF).to_bytes(2, "big")
