"""Packets from many cheap radios, as one receiver hears them at 2 MS/s, 1 Mchip/s and 915 MHz."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import oaconvolve

from ..dsp.packets.modulator import Modulator

RATE, CARRIER, PERIOD = 2e6, 915e6, 62  # Hz, Hz, and samples in a symbol
PAYLOAD = 64  # bytes
_ECHO = 10 ** (-8 / 20)
# What a transmitter adds, and no rebuilt packet holds: mirror image, carrier leak and noise.
_IMAGE, _LEAK, _NOISE = 10 ** (-38 / 20), 10 ** (-32 / 20), 10 ** (-33 / 20)
_TAPS = np.arange(-8, 17)


class Band:
    """Send any number of packets, then listen once. `is_clean` leaves the radios' flaws out."""

    def __init__(self, samples: int, seed: int, is_clean: bool = False) -> None:
        self.chance, self._flaws = np.random.default_rng(seed), float(not is_clean)
        self._field = np.zeros(samples, np.complex64)
        self._noise_power = np.ones(samples, np.float32)  # in each real dimension

    def send(
        self, code: str, starts: Sequence[float], snr_db: float, ppm: float = 20, fec: bool = True
    ) -> list[bytes]:
        """Random payloads from one radio, at these samples. Returns them.

        One crystal error, within ±`ppm`, moves its clock and its carrier. An echo 8 dB down comes
        half a chip to four chips late.
        """
        chance = self.chance
        error, late = chance.uniform(-ppm, ppm) * 1e-6, chance.uniform(1, 8)
        modulator = Modulator(code, RATE / (1 + error), fec=fec)
        payloads = [chance.bytes(PAYLOAD) for _ in starts]
        amplitude = 10 ** (snr_db / 20) / np.sqrt(PERIOD)
        for payload, start in zip(payloads, starts):
            burst = modulator.burst(payload).real
            burst = burst * np.float32(amplitude / np.sqrt(np.mean(burst**2)))
            main, echo, image, leak = np.exp(2j * np.pi * chance.random(4))
            lags = _TAPS - start % 1 - np.array([[0], [late]])
            pulses = np.sinc(lags) * np.cos(np.pi / 16 * np.clip(lags, -8, 8)) ** 2
            taps = (main * pulses[0] + _ECHO * echo * pulses[1]) / np.hypot(1, _ECHO)
            taps *= 1 + self._flaws * _IMAGE * image
            arriving = oaconvolve(burst, taps.astype(np.complex64))
            arriving += np.complex64(self._flaws * _LEAK * amplitude * leak)
            cycles = error * CARRIER / RATE * np.arange(len(arriving))
            angles = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
            arriving *= np.cos(angles) + 1j * np.sin(angles)
            first = int(np.floor(start)) + _TAPS[0]
            heard = slice(max(first, 0), max(min(first + len(arriving), len(self._field)), 0))
            self._field[heard] += arriving[heard.start - first :][: len(self._field[heard])]
            self._noise_power[heard] += self._flaws * (_NOISE * amplitude) ** 2 / 2
        return payloads

    def listen(self) -> np.ndarray:
        noise = self.chance.standard_normal(2 * len(self._field), np.float32).view(np.complex64)
        return self._field + np.sqrt(self._noise_power) * noise


def burst_samples(fec: bool = True) -> int:
    return len(Modulator("gold5:0", fec=fec).burst(bytes(PAYLOAD)))


def traffic(
    transmitters: int, packets: int, duty: float, snr_db: tuple[float, float], seed: int
) -> tuple[np.ndarray, set[tuple[str, bytes]]]:
    """The samples heard, and the code and payload of each packet in them.

    Each transmitter sends `packets` coded frames at random times, and is on for `duty` of the
    time. Its SNR is drawn evenly in dB. Past 33 transmitters, the gold5 codes are shared.
    """
    length = burst_samples() + PERIOD
    idle = packets * length * (1 / duty - 1)
    band, sent = Band(int(packets * length + idle), seed), set()
    for index in np.resize(band.chance.permutation(33), transmitters):
        starts = np.sort(band.chance.uniform(0, idle, packets)) + length * np.arange(packets)
        code = f"gold5:{index}"
        payloads = band.send(code, starts.tolist(), band.chance.uniform(*snr_db))
        sent |= {(code, payload) for payload in payloads}
    return band.listen(), sent
