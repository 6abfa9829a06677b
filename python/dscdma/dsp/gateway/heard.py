"""Counts of packets, and who has been heard."""

from dataclasses import dataclass

from .engine import Packet


@dataclass(frozen=True)
class Heard:
    """A code's count of good packets, and the latest one's measurements."""

    code: str
    packets: int
    sinr_db: float
    frequency_hz: float
    demodulator: str
    symbol: int


class PacketCounts:
    def __init__(self) -> None:
        self.packets = self.failed = 0
        self.symbol = 0  # where the latest packet began, good or not
        self.heard: dict[str, Heard] = {}  # in the order first heard

    def add(self, packet: Packet, period: float) -> None:
        """`period` is the samples in a symbol."""
        symbol = max(round(packet.sample / period), 0)
        self.symbol = max(self.symbol, symbol)
        if packet.payload is None:
            self.failed += 1
            return
        self.packets += 1
        earlier = self.heard.get(packet.code, Heard(packet.code, 0, 0.0, 0.0, "", 0))
        self.heard[packet.code] = Heard(
            packet.code,
            earlier.packets + 1,
            packet.sinr_db,
            packet.frequency_hz,
            packet.demodulator,
            max(earlier.symbol, symbol),
        )
