"""What follows the preamble in each version of the frame, before whitening.

docs/reference/frames.md defines both. Symbols are ±1. A soft symbol is half of a log-likelihood
ratio, positive for +1.
"""

import binascii
import zlib
from functools import cache, lru_cache

import numpy as np

from ..codes import code_family
from ..kernels.jit import kernel
from ..kernels.simd import LANES, broadcast, load, splat, store
from . import turbo

MAX_PAYLOAD = 1500  # bytes: an Ethernet frame's payload
CRC_BYTES = 4
_SYMBOLS = np.array([1, -1], np.float32)  # by bit


def _fields(version: int, length: int) -> bytes:
    return (version << 12 | length).to_bytes(2, "big")


def bits_of(data: bytes) -> np.ndarray:
    return np.unpackbits(np.frombuffer(data, np.uint8))


def crc16(data: bytes) -> bytes:
    """CCITT's, from all ones."""
    return binascii.crc_hqx(data, 0xFFFF).to_bytes(2, "big")


def checked_bits(header: bytes, payload: bytes) -> np.ndarray:
    return bits_of(payload + zlib.crc32(header + payload).to_bytes(CRC_BYTES, "big"))


def intact_payload(header: bytes, bits: np.ndarray) -> bytes | None:
    data = np.packbits(bits).tobytes()
    payload, check = data[:-CRC_BYTES], int.from_bytes(data[-CRC_BYTES:], "big")
    return payload if zlib.crc32(header + payload) == check else None


class Plain:
    """Version 1: a symbol for each bit."""

    version = 1
    header_symbols = 32

    def symbols(self, length: int) -> int:
        return self.header_symbols + 8 * (length + CRC_BYTES)

    def known(self, length: int) -> np.ndarray:
        """The symbols that the length alone decides, and 0 for the others."""
        header = _SYMBOLS.take(bits_of(self._header(length)))
        return np.concatenate([header, np.zeros(8 * (length + CRC_BYTES), np.float32)])

    def encode(self, payload: bytes) -> np.ndarray:
        symbols = self.known(len(payload))
        bits = checked_bits(self._header(len(payload)), payload)
        symbols[self.header_symbols :] = _SYMBOLS.take(bits)
        return symbols

    def read_length(self, soft: np.ndarray) -> int | None:
        header = np.packbits(soft[: self.header_symbols] < 0).tobytes()
        length = int.from_bytes(header[:2], "big") & 0xFFF
        return length if length <= MAX_PAYLOAD and header == self._header(length) else None

    def decode(self, soft: np.ndarray, length: int) -> bytes | None:
        return intact_payload(self._header(length), soft[self.header_symbols :] < 0)

    def _header(self, length: int) -> bytes:
        fields = _fields(self.version, length)
        return fields + crc16(fields)


_WORD = 63  # symbols in the coded header
_PILOT_SPACING = 16  # symbols, as the frame's format fixes it
# Soft symbols are limited to this, so that a few confident errors cannot outvote the rest.
_HEADER_LIMIT = 1.5
_HEADER_ODDS = 12.0  # the log of how much likelier than random symbols the best header must be


@cache
def _header_codes(differential: bool) -> np.ndarray:
    codes = np.sign(code_family("gold6")[: MAX_PAYLOAD // _WORD + 1]).astype(np.float32)
    return codes * np.roll(codes, -1, 1) if differential else codes


@cache
def _header_words(differential: bool = False) -> np.ndarray:
    """By length. Any two differ in at least 24 places, and their neighbours' products in 23."""
    lengths, places = np.arange(MAX_PAYLOAD + 1)[:, None], np.arange(_WORD - differential)
    return _header_codes(differential)[lengths // _WORD, (lengths + places) % _WORD]


def _products(soft: np.ndarray) -> np.ndarray:
    """The soft symbols of each symbol times the next."""
    means = np.tanh(soft)
    return np.arctanh(means[1:] * means[:-1])


@cache
def _header_table(differential: bool) -> np.ndarray:
    """Each code twice over, since every 63 words are one code's rotations."""
    return np.tile(_header_codes(differential), 3)[:, : 2 * (_WORD + 1)].copy()


@kernel
def _weigh_words(odds: np.ndarray, table: np.ndarray, head: np.ndarray) -> None:
    """By length, the log of how much likelier its word is than random symbols."""
    chance = 0.0
    for value in head:
        chance += np.log(np.cosh(value))
    for code in range(len(table)):
        a = b = c = d = splat(-chance)
        for k in range(len(head)):
            value, at = broadcast(head, k), code * table.shape[1] + k
            a, b = a + value * load(table, at), b + value * load(table, at + LANES)
            c, d = c + value * load(table, at + 2 * LANES), d + value * load(table, at + 3 * LANES)
        at = code * _WORD
        for sums in (a, b, c, d):
            store(odds, at, sums)
            at += LANES


def _likeliest_length(head: np.ndarray, pilots: np.ndarray, differential: bool) -> int | None:
    words, table = _header_words(differential), _header_table(differential)
    _weigh_words(odds := np.empty(len(table) * _WORD + 1, np.float32), table, head)
    odds = odds[: len(words)]
    if len(pilots) and not odds.max() > 2 * _HEADER_ODDS:
        present = _present_pilots(differential)[:, : len(pilots)]
        odds += (present * words[:, : len(pilots)]) @ pilots - present @ np.log(np.cosh(pilots))
    length = int(odds.argmax())
    return length if odds[length] > _HEADER_ODDS else None


def _coded_bits(length: int) -> int:
    return turbo.coded_bits(8 * (length + CRC_BYTES))


def _pilot_count(length: int) -> int:
    return _coded_bits(length) // (_PILOT_SPACING - 1)


@cache
def _present_pilots(differential: bool) -> np.ndarray:
    """By length: 1 for each pilot of the header's first repeat that such a frame has."""
    counts = np.array([_pilot_count(length) for length in range(MAX_PAYLOAD + 1)])
    return (np.arange(differential, _WORD) < counts[:, None]).astype(np.float32)


@lru_cache(maxsize=64)
def _places(length: int) -> np.ndarray:
    """Where each coded bit is sent."""
    slots = np.argsort(turbo.shuffle_order(_coded_bits(length)))
    return _WORD + slots + slots // (_PILOT_SPACING - 1)


_PILOTS = slice(_WORD + _PILOT_SPACING - 1, None, _PILOT_SPACING)


class Coded:
    """Version 2: a turbo code, interleaved, among pilots that repeat the header."""

    version = 2
    header_symbols = _WORD
    # A header that interference wiped out is whole again after this many symbols.
    repeated_header_symbols = _WORD * (1 + _PILOT_SPACING)

    def symbols(self, length: int) -> int:
        return _WORD + _coded_bits(length) + _pilot_count(length)

    def known(self, length: int) -> np.ndarray:
        """The symbols that the length alone decides, and 0 for the others."""
        symbols, word = np.zeros(self.symbols(length), np.float32), _header_words()[length]
        symbols[:_WORD] = word
        symbols[_PILOTS] = word.take(np.arange(_pilot_count(length)), mode="wrap")
        return symbols

    def encode(self, payload: bytes) -> np.ndarray:
        symbols = self.known(len(payload))
        bits = checked_bits(_fields(self.version, len(payload)), payload)
        symbols[_places(len(payload))] = _SYMBOLS.take(turbo.encode(bits))
        return symbols

    def read_length(self, soft: np.ndarray) -> int | None:
        """The likeliest, from the header and as many of its first repeat as `soft` reaches."""
        if len(soft) < _WORD:
            return None
        both = np.concatenate([soft[:_WORD], soft[_PILOTS][:_WORD]], dtype=np.float32)
        limited = np.fmin(np.fmax(both, -_HEADER_LIMIT), _HEADER_LIMIT)
        head, pilots = limited[:_WORD], limited[_WORD:]
        length = _likeliest_length(head, pilots, differential=False)
        if length is None:  # a rake that slips half a cycle in a fade keeps neighbours' products
            length = _likeliest_length(_products(head), _products(pilots), differential=True)
        return length

    def decode(self, soft: np.ndarray, length: int) -> bytes | None:
        bits = turbo.decode(soft.take(_places(length)))
        return intact_payload(_fields(self.version, length), bits)


PLAIN, CODED = Plain(), Coded()
