"""The received chips of a scenario, and the exact SINR that a filter gets from them.

A window is the N chips of one of the wanted user's symbols. Each emitter puts a few fixed pieces
into every window: one for each of its symbols that overlaps it. A piece is multiplied by that
symbol, and by a gain that is constant over the window. A jammer that sweeps or pulses is added
chip by chip, and its pieces serve only the SINR.
"""

from bisect import bisect_right
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..codes import as_code
from ..constellation import constellation
from ..kernels.vectors import to_planar
from ..sequences import KnownSequence
from .jammers import typical_windows, windows
from .mixer import gaussian_table, mix
from .paths import Path, draw_path
from .scenario import Emitter, Jammer, Scenario, User, resolve

_MOST_WEIGHTS = 1 << 18  # at once, to bound memory
_CRAIG_SINES = np.sin(np.pi / 2 * (np.arange(256) + 0.5) / 256)  # enough for 4 digits of a BER


class _Arrival(NamedTuple):
    """Pieces whose gain varies as one path's does."""

    emitter: Emitter
    path: Path
    pieces: np.ndarray  # (M, N)
    ages: np.ndarray  # how many symbols ago each piece's symbol began
    carrier: np.ndarray  # across one window, with the emitter's amplitude
    is_steady: bool
    is_agile: bool  # a jammer that sweeps or pulses


def _pieces(user: User, paths: list[Path], asynchrony: str) -> np.ndarray:
    """What one symbol puts into each window in turn, over these paths."""
    code = as_code(user.code)
    pieces = np.zeros((2 + int(paths[-1].delay) // len(code), len(code)), complex)
    for path in paths:
        pieces.ravel()[int(path.delay) :][: len(code)] += path.gain.item() * code
    return pieces.sum(0, keepdims=True) if asynchrony == "rotated" else pieces


def _arrivals(emitter: Emitter, scenario: Scenario, length: int, origin: int) -> Iterator[_Arrival]:
    """At one antenna, with time in symbols. A user whose delay is `origin` begins each window."""
    rng, doppler = np.random.default_rng([emitter.key(scenario.seed), 1]), emitter.doppler
    if isinstance(emitter, Jammer):
        offset, is_agile = emitter.frequency * length, emitter.sweep != 0 or emitter.duty < 1
        rows = typical_windows(emitter, length) if is_agile else windows(emitter, 0, length)
        responses = [(draw_path(0, np.ones(1), doppler, rng, offset), rows)]
    else:
        assert isinstance(emitter, User)
        offset, is_agile, delay = emitter.frequency_offset, False, (emitter.delay - origin) % length
        taps = np.exp(1j * emitter.phase) * np.array(emitter.multipath)
        taps /= np.linalg.norm(taps)
        paths = [draw_path(delay + n, taps[[n]], doppler, rng, offset) for n in taps.nonzero()[0]]
        # Fading paths fade independently; steady ones are a single response.
        groups = [[path] for path in paths] if doppler else [paths]
        responses = [(group[0], _pieces(emitter, group, scenario.asynchrony)) for group in groups]
    carrier = emitter.amplitude * np.exp(2j * np.pi * offset * np.arange(length) / length)
    is_steady = not (doppler or offset)
    for path, pieces in responses:
        ages = np.flatnonzero(pieces.any(1) | (np.arange(len(pieces)) == 0))
        yield _Arrival(emitter, path, pieces[ages] * carrier, ages, carrier, is_steady, is_agile)


def _mmse_taps(wanted: np.ndarray, others: np.ndarray, noise: float) -> np.ndarray:
    """By Woodbury's identity: there are usually fewer disturbances than chips."""
    gram = others.conj() @ others.T + noise * np.eye(len(others))
    return wanted - others.T @ np.linalg.solve(gram, others.conj() @ wanted)


class Channel:
    """One draw of a scenario. If `periodic`, the wanted user sends the sequence for the air.

    The windows follow the wanted user's delay. That is left to a receiver if not `aligned`.
    """

    def __init__(self, scenario: Scenario, periodic: bool = False, aligned: bool = True) -> None:
        self.scenario = resolve(scenario)
        self.signature = as_code(self.scenario.users[0].code)
        self.constellation = constellation(scenario.modulation)
        self._is_bpsk = self.constellation.bits_per_symbol == 1
        self.sequence = (
            KnownSequence.for_the_air(self.signature, scenario.seed, scenario.modulation)
            if periodic
            else KnownSequence(scenario.seed, None, scenario.modulation)
        )
        self.event_times = scenario.event_times()
        length, origin = len(self.signature), self.scenario.users[0].delay if aligned else 0
        self._arrivals = [
            arrival
            for emitter in self.scenario.emitters
            for arrival in _arrivals(emitter, self.scenario, length, origin)
        ]
        # A complex weight is two real ones, on the piece and on j times the piece.
        self._floats = [
            self._as_floats(a.pieces if self._is_real(a) else np.r_[a.pieces, 1j * a.pieces])
            for a in self._arrivals
        ]
        sigmas = np.full((1, length), (1 + 1j) * np.sqrt(scenario.noise_variance))
        self._sigmas = self._as_floats(sigmas)[0]
        self._is_steady = all(arrival.is_steady for arrival in self._arrivals)
        self._latest_geometry: tuple[int, tuple[np.ndarray, np.ndarray]] | None = None
        self._owners: list[str] = []  # of the latest geometry's rows
        self._latest_bounds: tuple[int, list[float]] = (-1, [])

    def _is_real(self, arrival: _Arrival) -> bool:
        """Whether its weights are."""
        return arrival.is_steady and self._is_bpsk

    def wanted_symbols(self, start: int, count: int) -> np.ndarray:
        return self.sequence.symbols(start, count)

    def next_event(self, symbol: int) -> float:
        later = bisect_right(self.event_times, symbol)
        return self.event_times[later] if later < len(self.event_times) else np.inf

    def largest_chip(self) -> float:
        """A size that no chip exceeds, whatever the symbols, the fading and the noise."""
        times = np.array([0, *self.event_times])
        sums = np.zeros(len(times))
        for arrival in self._arrivals:
            rows = arrival.carrier[None] / len(self.signature) ** 0.5
            size = np.abs(rows if arrival.is_agile else arrival.pieces).sum(0).max()
            size *= np.sqrt(len(arrival.path.shifts))
            sums += size * np.array([arrival.emitter.is_on(time) for time in times.tolist()])
        noise = gaussian_table().max() * np.sqrt(2 * self.scenario.noise_variance)
        return float(sums.max() + noise)

    def chips(self, start: int, count: int) -> np.ndarray:
        """Windows `start` to `start + count`, as (count, N) complex64."""
        chips = np.empty((count, len(self.signature)), np.complex64)
        self.fill(chips, start)
        return chips

    def fill(self, chips: np.ndarray, start: int) -> None:
        longest = max(_MOST_WEIGHTS // sum(map(len, self._floats)), 64)
        done = 0
        while done < len(chips):
            now = start + done
            count = int(min(len(chips) - done, self.next_event(now) - now, longest))
            self._fill_stretch(chips[done : done + count], now)
            done += count

    def _as_floats(self, pieces: np.ndarray) -> np.ndarray:
        """Complex rows as the mixer takes them."""
        pieces = (pieces.real if self.scenario.real else pieces).astype(complex)
        return to_planar(pieces.view(float), 1)[:, 0]

    def _fill_stretch(self, chips: np.ndarray, start: int) -> None:
        scenario, (count, length) = self.scenario, chips.shape
        symbols = np.arange(start, start + count)
        on = [i for i, arrival in enumerate(self._arrivals) if arrival.emitter.is_on(start)]
        agile = [self._arrivals[i] for i in on if self._arrivals[i].is_agile]
        on = [i for i in on if not self._arrivals[i].is_agile]
        pieces = np.concatenate([self._floats[0][:0], *(self._floats[i] for i in on)])
        # An odd number of cache lines in a row keeps the rows out of each other's cache sets.
        weights = np.empty((len(pieces), (count | 31) + 17), np.float32)
        rows = iter(weights[:, :count])
        for arrival in (self._arrivals[i] for i in on):
            oldest = int(arrival.ages[-1])
            sent = self._sent(arrival.emitter, start - oldest, count + oldest)
            parts = [sent[oldest - age : oldest - age + count] for age in arrival.ages]
            if not arrival.is_steady:
                (gains,) = arrival.path.variation(symbols)
                parts = [part * gains for part in parts]
            if not self._is_real(arrival):
                parts = [part.real for part in parts] + [part.imag for part in parts]
            for part in parts:
                next(rows)[:] = part
        noise = (gaussian_table(), self._sigmas, scenario.seed, int(start))
        mix(chips.view(np.float32), pieces, weights, np.empty_like(self._sigmas), noise)
        for jammer, path, _, _, carrier, _, _ in agile:
            assert isinstance(jammer, Jammer)
            added = windows(jammer, symbols % jammer.period * length, length) * carrier
            added *= path.variation(symbols).T
            chips += added.real if scenario.real else added

    def _sent(self, emitter: Emitter, start: int, count: int) -> np.ndarray:
        if isinstance(emitter, Jammer):
            return np.ones(count, np.float32)
        if emitter is self.scenario.users[0]:
            return self.wanted_symbols(start, count)
        own = KnownSequence(emitter.key(self.scenario.seed), None, self.scenario.modulation)
        return own.symbols(start, count)

    def _geometry(self, symbol: int) -> tuple[np.ndarray, np.ndarray]:
        """The wanted response in one window, and a row for each independent real disturbance."""
        stretch = bisect_right(self.event_times, symbol) if self._is_steady else symbol
        if self._latest_geometry and self._latest_geometry[0] == stretch:
            return self._latest_geometry[1]
        wanted_user = self.scenario.users[0]
        wanted = np.zeros(len(self.signature), complex)
        rows: dict[tuple[str, int, int], np.ndarray] = {}
        for arrival in self._arrivals:
            emitter = arrival.emitter
            if not emitter.is_on(symbol):
                continue
            gain = 1 if arrival.is_steady else arrival.path.variation(np.array([symbol])).item()
            # No filter can follow the phase of another carrier, so it fills both quadratures.
            # With QPSK everything does, since the SINR is then the mean over both.
            offset = getattr(emitter, "frequency_offset", getattr(emitter, "frequency", 0) or None)
            is_coherent = emitter is wanted_user or offset in (wanted_user.frequency_offset, None)
            factors = (1,) if is_coherent and self._is_bpsk else (0.5**0.5, 0.5**0.5 * 1j)
            for age, piece in zip(arrival.ages, gain * arrival.pieces):
                for part, factor in enumerate(factors):
                    key = (emitter.name, age, part)
                    if key == (wanted_user.name, 0, 0):  # its Q part, turned onto I, disturbs
                        wanted += piece
                    else:
                        rows[key] = rows.get(key, 0) + factor * piece
        others = np.array(list(rows.values()), complex).reshape(-1, len(wanted))
        geometry = (wanted.real, others.real) if self.scenario.real else (wanted, others)
        self._latest_geometry, self._owners = (stretch, geometry), [key[0] for key in rows]
        return geometry

    def sinr(self, taps: np.ndarray, symbols: np.ndarray) -> np.ndarray:
        """Exact SINR of Re(hᴴu) as a power ratio, for one row of `taps` at each of `symbols`.

        A filter that inverts the wanted user has 0.
        """
        taps = taps.real.astype(float, "C") if self.scenario.real else taps.astype(complex, "C")
        stretches = (
            np.searchsorted(self.event_times, symbols, "right") if self._is_steady else symbols
        )
        ratios = np.empty(len(taps))
        firsts = [0, *((stretches[1:] != stretches[:-1]).nonzero()[0] + 1).tolist()][: len(taps)]
        for first, end in zip(firsts, [*firsts[1:], len(taps)]):
            chosen, (wanted, others) = slice(first, end), self._geometry(int(symbols[first]))
            # Re(hᴴu) is a real product of the parts, which is several times as quick.
            filters = taps[chosen].view(float)
            responses = np.concatenate([wanted[None], others], dtype=taps.dtype)
            gains = np.einsum("kn,mn->km", filters, responses.view(float))
            noise = self.scenario.noise_variance * np.einsum("kn,kn->k", filters, filters)
            signal, disturbance = (
                np.maximum(gains[:, 0], 0) ** 2,
                (gains[:, 1:] ** 2).sum(1) + noise,
            )
            ratios[chosen] = signal / np.maximum(disturbance, 1e-10 * signal + 1e-300)
        return ratios

    def powers(self, taps: np.ndarray, symbol: int) -> dict[str, tuple[float, float]]:
        """Each emitter's power in the chips and in the output, over the wanted user's."""
        wanted, others = self._geometry(symbol)
        rows, owners = np.vstack([wanted, others]), [self.scenario.users[0].name, *self._owners]
        both = np.array([(np.abs(rows) ** 2).sum(1), (rows @ taps.conj()).real ** 2])
        both[1, 1:] *= self.constellation.bits_per_symbol  # as much again is in Im(hᴴu)
        both /= both[:, :1] + 1e-30
        sums = {name: np.zeros(2) for name in owners}
        for name, powers in zip(owners[1:], both.T[1:]):
            sums[name] += powers
        sums[owners[0]] = both[:, 0]  # its echoes are left out
        return {name: (float(before), float(after)) for name, (before, after) in sums.items()}

    def single_user_ber(self, symbol: int) -> float:
        """Of the wanted user in noise alone, in this window. In fading, the mean over all fades."""
        wanted_user = self.scenario.users[0]
        if wanted_user.doppler and wanted_user.is_on(symbol):
            return self._rayleigh_ber
        wanted, noise = self._geometry(symbol)[0], max(self.scenario.noise_variance, 1e-30)
        return float(self.constellation.ber(np.vdot(wanted, wanted).real / noise))

    @cached_property
    def _rayleigh_ber(self) -> float:
        """Craig's form of Q, averaged over the response's independent Gaussian components."""
        scenario, bits = self.scenario, self.constellation.bits_per_symbol
        own = np.array([a.pieces[0] for a in self._arrivals if a.emitter is scenario.users[0]])
        parts = np.r_[own, 1j * own] / np.sqrt(2 * bits * max(scenario.noise_variance, 1e-30))
        snrs = np.linalg.svd(parts.real if scenario.real else parts.view(float), False)[1] ** 2
        return float(np.exp(-np.log1p(np.outer(_CRAIG_SINES**-2, snrs)).sum(1) / 2).mean() / 2)

    def widely_linear_bound(self, symbol: int) -> float:
        """The SINR that no taps on this window exceed. NaN for QPSK, where `bound` is that."""
        return self.bound(symbol, True) if self._is_bpsk else np.nan

    def bound(self, symbol: int, widely_linear: bool = False) -> float:
        """SINR of the MMSE filter on this window, linear or widely linear, as a power ratio.

        The linear one also minimises the error in Im(hᴴu), which BPSK ignores, so it can be beaten.
        """
        stretch = bisect_right(self.event_times, symbol) if self._is_steady else symbol
        if self._latest_bounds[0] != stretch:
            wanted, others = self._geometry(symbol)
            noise = max(self.scenario.noise_variance, 1e-12 * np.vdot(others, others).real, 1e-30)
            widely = _mmse_taps(wanted.view(float), others.view(float), noise).view(wanted.dtype)
            linear = widely if self.scenario.real else _mmse_taps(wanted, others, 2 * noise)
            ratios = self.sinr(np.array([linear, widely]), np.array([symbol, symbol]))
            self._latest_bounds = stretch, ratios.tolist()
        return self._latest_bounds[1][widely_linear]
