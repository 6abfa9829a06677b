"""The frame that carries a user's bytes on a continuous link. docs/reference/frames.md defines it.

A soft bit is half of a log-likelihood ratio, positive for a 0.
"""

import struct
from typing import NamedTuple

import numpy as np

from ..constellation import constellation
from ..metering.sinr import real_dimensions
from ..sequences import KnownSequence
from ..signalling import Signalling
from . import turbo
from .layouts import CRC_BYTES, bits_of, checked_bits, crc16, intact_payload

OFFSETS = 2**32  # a frame's number starts again at 0 after so many bytes
_HEADER = struct.Struct(">IH")  # the number, and then the length with a flag
_LAST = 0x8000
_HEADER_BITS = turbo.coded_bits(8 * (_HEADER.size + CRC_BYTES))
_PLAIN_CHECK = 2  # bytes of CRC-16, which only warn: a plain frame is given out with its errors
_CERTAIN = 10.0  # the soft bits of a frame that was decoded


class Frame(NamedTuple):
    """A frame's number is the `offset` of its first byte in the stream."""

    offset: int
    payload: bytes
    is_last: bool = False
    is_coded: bool = False
    is_intact: bool = True
    soft: np.ndarray | None = None  # for each bit of the payload, once it is received


class StreamFormat:
    """For the `sequence` and the `signalling` that `signalling.of_frames` gives."""

    def __init__(self, sequence: KnownSequence, signalling: Signalling) -> None:
        self.symbols, self.sync = sequence.period or 0, signalling.sync
        self.constellation = alphabet = constellation(sequence.modulation)
        self._sequence = sequence.symbols(0, self.symbols).astype(np.complex64)
        self._is_data = ~signalling.is_known(0, self.symbols)
        self.known = np.where(self._is_data, 0, self._sequence).astype(np.complex64)
        self._whitening = alphabet.demap(self._sequence[self._is_data])
        count = len(self._whitening)
        if count < 2 * _HEADER_BITS or count > 8 * _LAST:
            raise ValueError(f"no frame has {count} bits besides its known symbols")
        # Both the header and a code word are spread over the whole frame, to outlast a fade.
        places = np.arange(_HEADER_BITS) * count // _HEADER_BITS
        self._header_places = places[np.argsort(turbo.shuffle_order(_HEADER_BITS))]
        self._plain_places = np.delete(np.arange(count), places)[: (count - _HEADER_BITS) // 8 * 8]
        self._coded_bytes = (count - turbo.coded_bits(0)) // 16
        self._coded_places = np.argsort(
            turbo.shuffle_order(turbo.coded_bits(8 * self._coded_bytes))
        )

    def capacity(self, is_coded: bool) -> int:
        """Bytes of payload in a frame."""
        if is_coded:
            return self._coded_bytes - _HEADER.size - CRC_BYTES
        return len(self._plain_places) // 8 - _PLAIN_CHECK

    def encode(self, frame: Frame) -> np.ndarray:
        """Its symbols, as complex64."""
        header = _HEADER.pack(frame.offset % OFFSETS, _LAST * frame.is_last | len(frame.payload))
        padded = frame.payload.ljust(self.capacity(frame.is_coded), b"\0")
        bits = np.zeros_like(self._whitening)
        if frame.is_coded:
            bits[self._coded_places] = turbo.encode(checked_bits(b"", header + padded))
        else:
            bits[self._header_places] = turbo.encode(checked_bits(b"", header))
            bits[self._plain_places] = bits_of(padded + crc16(header + frame.payload))
        symbols = self._sequence.copy()
        symbols[self._is_data] = self.constellation.map_bits(bits ^ self._whitening)
        return symbols

    def decode(self, weighted: np.ndarray) -> Frame | None:
        """From symbols whose axes are soft bits. None unless its number passes a CRC-32."""
        soft = real_dimensions(weighted[self._is_data], self.constellation)
        soft = np.where(self._whitening, -soft, soft).astype(np.float32)
        if header := intact_payload(b"", turbo.decode(soft[self._header_places])):
            return self._plain(header, soft[self._plain_places])
        if data := intact_payload(b"", turbo.decode(soft[self._coded_places])):
            frame = self._framed(data[: _HEADER.size], data[_HEADER.size :], True)
            return frame and frame._replace(soft=_CERTAIN * (1 - 2.0 * bits_of(frame.payload)))
        return None

    def _plain(self, header: bytes, soft: np.ndarray) -> Frame | None:
        data = np.packbits(soft < 0).tobytes()
        if not (frame := self._framed(header, data[:-_PLAIN_CHECK], False)):
            return None
        is_intact = not frame.payload or crc16(header + frame.payload) == data[-_PLAIN_CHECK:]
        return frame._replace(is_intact=is_intact, soft=soft[: 8 * len(frame.payload)])

    def _framed(self, header: bytes, padded: bytes, is_coded: bool) -> Frame | None:
        offset, fields = _HEADER.unpack(header)
        if (length := fields & ~_LAST) > len(padded):
            return None
        return Frame(offset, padded[:length], bool(fields & _LAST), is_coded)
