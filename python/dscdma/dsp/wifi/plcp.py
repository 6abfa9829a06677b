"""The DSSS physical layer of IEEE 802.11: its preambles, scrambler, header and symbols.

    long    SYNC, 128 ones    SFD    header, 48 bits at 1 Mbit/s    frame
    short   SYNC, 56 zeros    SFD    header, 48 bits at 2 Mbit/s    frame

Every bit is scrambled by 1 / (1 + z⁻⁴ + z⁻⁷). A symbol lasts 1 µs, is spread by the 11-chip Barker
code, and carries one bit (DBPSK) or two (DQPSK) in its change of phase.
"""

import binascii
import struct
from dataclasses import dataclass
from functools import cached_property

import numpy as np

CHIP_RATE = 11e6  # Hz
# The mirror image of the textbook sequence, barker:11.
BARKER = np.array([1, -1, 1, 1, -1, 1, 1, 1, -1, -1, -1]) / np.sqrt(11)
SYNC_PERIOD = 254  # symbols: the scrambler repeats after 127, and may leave the phase turned
_RATES = {10: 1, 20: 2, 55: 5.5, 110: 11}  # Mbit/s, by the SIGNAL field
_SFD_BITS, _HEADER_BITS = 16, 48
_SHORTEST, _LONGEST = 14, 4095  # bytes in a frame: an ACK, and the physical layer's limit
_GRAY = np.array([0, 1, 3, 2])  # quarter turns for two bits in their order, and the reverse


def channel_frequency(channel: int) -> float:
    """In Hz, for channels 1 to 14. The last, Japan's, is off the others' grid."""
    return 2484e6 if channel == 14 else 2407e6 + 5e6 * channel


def bits_of(data: bytes) -> np.ndarray:
    return np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")


def bytes_of(bits: np.ndarray) -> bytes:
    return np.packbits(bits, bitorder="little").tobytes()


def scramble(bits: np.ndarray, seed: int) -> np.ndarray:
    """`seed` holds the seven bits sent before, the latest in its lowest place."""
    sent = []
    for bit in bits.tolist():
        seed = (seed << 1 | (bit ^ seed >> 3 ^ seed >> 6) & 1) & 0x7F
        sent.append(seed & 1)
    return np.array(sent, np.uint8)


def descramble(bits: np.ndarray) -> np.ndarray:
    """It needs no seed, and so the first seven bits that it gives are meaningless."""
    padded = np.concatenate([np.zeros(7, np.uint8), bits])
    return bits ^ padded[3:-4] ^ padded[:-7]


def turns_of(bits: np.ndarray, mbps: int) -> np.ndarray:
    """Each symbol's change of phase, in quarter turns."""
    return 2 * bits if mbps == 1 else _GRAY[2 * bits[::2] + bits[1::2]]


def bits_from(turns: np.ndarray, mbps: int) -> np.ndarray:
    pairs = _GRAY[turns % 4, None] >> np.array([1, 0]) & 1
    return pairs[:, :mbps].astype(np.uint8).ravel()


@dataclass(frozen=True)
class Preamble:
    name: str
    sync_bit: int
    sync_symbols: int
    sfd: int  # the start-of-frame delimiter
    header_mbps: int
    seed: int  # the standard's; an 802.11 sender from before 802.11b may use another

    @property
    def symbols(self) -> int:
        return self.sync_symbols + _SFD_BITS

    @property
    def header_symbols(self) -> int:
        return _HEADER_BITS // self.header_mbps

    @cached_property
    def bits(self) -> np.ndarray:
        sync = np.full(self.sync_symbols, self.sync_bit, np.uint8)
        return np.concatenate([sync, bits_of(self.sfd.to_bytes(2, "little"))])

    @cached_property
    def sync_sequence(self) -> np.ndarray:
        """One period of SYNC's symbols. Another seed only starts it elsewhere."""
        bits = scramble(np.full(SYNC_PERIOD, self.sync_bit), self.seed)
        return (-1.0) ** np.cumsum(bits)


LONG = Preamble("long", 1, 128, 0xF3A0, 1, 0b0011011)
SHORT = Preamble("short", 0, 56, 0x05CF, 2, 0b1101100)


@dataclass(frozen=True)
class PlcpHeader:
    mbps: float
    microseconds: int  # that the frame lasts

    def to_bits(self) -> np.ndarray:
        fields = bits_of(struct.pack("<BBH", round(10 * self.mbps), 0, self.microseconds))
        return np.concatenate([fields, _header_crc(fields)])


def _header_crc(fields: np.ndarray) -> np.ndarray:
    """CCITT CRC-16, complemented, with its highest term first."""
    crc = binascii.crc_hqx(np.packbits(fields).tobytes(), 0xFFFF) ^ 0xFFFF
    return np.unpackbits(np.frombuffer(crc.to_bytes(2, "big"), np.uint8))


def parse_header(bits: np.ndarray) -> PlcpHeader | None:
    """None unless these are the 48 bits of a possible frame's header."""
    if len(bits) != _HEADER_BITS or (bits[32:] != _header_crc(bits[:32])).any():
        return None
    signal, _, microseconds = struct.unpack("<BBH", bytes_of(bits[:32]))
    if signal not in _RATES:
        return None
    size, spare = divmod(microseconds * signal, 80)
    is_whole = signal > 20 or not spare  # CCK's length is rounded up, by up to a byte more
    is_possible = is_whole and _SHORTEST <= size <= _LONGEST + (signal > 20)
    return PlcpHeader(_RATES[signal], microseconds) if is_possible else None


def decode(turns: np.ndarray, *fields: tuple[int, int]) -> np.ndarray:
    """The bits of the last of some `fields`, each given as its end in `turns` and its Mbit/s."""
    starts = [0, *(end for end, _ in fields)]
    parts = [bits_from(turns[start:end], mbps) for start, (end, mbps) in zip(starts, fields)]
    bits = descramble(np.concatenate(parts))
    return bits[len(bits) - len(parts[-1]) :]


def find_header(turns: np.ndarray, preamble: Preamble) -> tuple[int, PlcpHeader] | None:
    """In `turns`, which begin within SYNC: where the header starts, and what it says."""
    delimiter = preamble.bits[-_SFD_BITS:].tobytes()
    found = decode(turns, (preamble.symbols, 1)).tobytes().find(delimiter, 7)
    start = found + _SFD_BITS
    fields = (start, 1), (start + preamble.header_symbols, preamble.header_mbps)
    header = parse_header(decode(turns, *fields)) if found >= 0 else None
    return (start, header) if header else None
