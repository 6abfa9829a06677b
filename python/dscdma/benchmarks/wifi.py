"""Speed of 802.11b reception, and the simulated senders that it is measured on."""

import math
from functools import partial

import numpy as np

from ..blocks.wifi_receiver import wifi_receiver
from ..dsp.simulation.radio import Air, Link
from ..dsp.wifi import mac, plcp
from .packets import Case, against_stock
from .timing import Rows

_RATE, _BYTES = 20e6, 150
_LOOP, _PLAYS = 1 << 21, 6  # samples, and how often they are played
_CARRIER = 2437e6  # Hz, of channel 6


def frame_symbols(
    frame: bytes, mbps: float, preamble: plcp.Preamble = plcp.LONG, seed: int | None = None
) -> np.ndarray:
    """`seed` is the scrambler's. Above 2 Mbit/s, only the preamble and the header."""
    header = plcp.PlcpHeader(mbps, math.ceil(8 * len(frame) / mbps))
    bits = np.concatenate([preamble.bits, header.to_bits(), plcp.bits_of(frame)])
    sent = plcp.scramble(bits, preamble.seed if seed is None else seed)
    fields = np.split(sent, [preamble.symbols, len(sent) - 8 * len(frame)])
    rates = [1, preamble.header_mbps, int(mbps)][: 3 if mbps <= 2 else 2]
    turns = np.concatenate([plcp.turns_of(field, rate) for field, rate in zip(fields, rates)])
    return 1j ** (np.cumsum(turns) % 4)


class Room(Air):
    def __init__(self, samples: int, seed: int, sample_rate: float = _RATE) -> None:
        super().__init__(samples, seed, sample_rate, plcp.CHIP_RATE)

    def send(
        self,
        symbols: np.ndarray,
        start: float,
        snr_db: float,
        ppm: float = 0.0,
        echoes: tuple[tuple[float, float], ...] = ((0.7, -4), (2.2, -9)),
    ) -> None:
        """The arguments are `Link`'s, and the crystal moves a carrier in the 2.4 GHz band."""
        # `Link` has its carrier at 915 MHz, so a pull that never settles adds the rest.
        pull = (ppm * 1e-6 * (_CARRIER - 915e6), 1e6)
        self.add(np.outer(symbols, plcp.BARKER), start, Link(snr_db, ppm, echoes, pull=pull))


def _traffic(frames: int) -> np.ndarray:
    room = Room(_LOOP, seed=0)
    for start in _LOOP * (np.arange(frames) + 0.1) / max(frames, 1):
        symbols = frame_symbols(mac.with_fcs(room.rng.bytes(_BYTES - 4)), 1)
        room.send(symbols, start, 23, room.rng.uniform(-40, 40))
    return room.listen()


def wifi_chain(repeats: int) -> Rows:
    frame_samples, cases = len(frame_symbols(bytes(_BYTES), 1)) * _RATE / 1e6, dict[str, Case]()
    for percent in (5, 50):
        frames = math.ceil(percent / 100 * _LOOP / frame_samples)
        make, heard = partial(wifi_receiver, _RATE), (_traffic(frames), frames)
        cases[f"802.11b, channel {percent} % busy"] = make, heard, _PLAYS
    return against_stock(cases, "frames", repeats)
