"""What we read of an 802.11 MAC frame: its CRC, kind, addresses and network name."""

import zlib
from typing import NamedTuple

from ...text import escaped

_FCS = 4  # bytes of CRC-32 at the end
_TYPES = ("management", "control", "data", "extension")
_KINDS = {  # by the first byte, which holds the subtype, the type and version 0
    0x00: "association request",
    0x10: "association response",
    0x40: "probe request",
    0x50: "probe response",
    0x80: "beacon",
    0xA0: "disassociation",
    0xB0: "authentication",
    0xC0: "deauthentication",
    0xD0: "action",
    0xB4: "RTS",
    0xC4: "CTS",
    0xD4: "ACK",
}
# Where the elements start: after the header, and a beacon's time, interval and capabilities.
_ELEMENTS = {"beacon": 36, "probe response": 36, "probe request": 24}
_HT_CONTROL = 0x80  # a flag for four more bytes of header
_LONGEST_SSID = 32


class Summary(NamedTuple):
    """A field that the frame lacks is None."""

    kind: str
    receiver: str | None = None
    transmitter: str | None = None
    ssid: str | None = None  # the network's name, escaped so that it cannot even end its own quotes


def with_fcs(body: bytes) -> bytes:
    return body + zlib.crc32(body).to_bytes(_FCS, "little")


def has_good_fcs(frame: bytes) -> bool:
    return with_fcs(frame[:-_FCS]) == frame


def summarize(frame: bytes) -> Summary:
    """Of any bytes at all, taken as a frame that ends in its CRC."""
    body = frame[:-_FCS]
    if len(body) < 2 or body[0] & 3:
        return Summary("unknown")
    kind = _KINDS.get(body[0], _TYPES[body[0] >> 2 & 3])
    receiver, transmitter = (
        body[at : at + 6].hex(":") if body[at + 5 :] else None for at in (4, 10)
    )
    elements = (
        body[_ELEMENTS[kind] + 4 * bool(body[1] & _HT_CONTROL) :] if kind in _ELEMENTS else b""
    )
    return Summary(kind, receiver, transmitter, _ssid(elements))


def _ssid(elements: bytes) -> str | None:
    """Each element is its number, its length and its bytes. The SSID is number 0."""
    at = 0
    while at + 2 <= len(elements):
        number, length = elements[at : at + 2]
        at += 2 + length
        if number == 0:
            is_whole = at <= len(elements) and length <= _LONGEST_SSID
            return escaped(elements[at - length : at], also='"\\') if is_whole else None
    return None
