"""What one receiver's window sees of a channel: the exact SINR of its taps, and their bounds."""

from bisect import bisect_right
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..constellation import constellation
from ..detectors.knowledge import KnownChannel
from ..filters.window import Window
from .arrivals import Arrival
from .jammers import typical_windows
from .scenario import Emitter, Jammer, Scenario

_CRAIG_SINES = np.sin(np.pi / 2 * (np.arange(256) + 0.5) / 256)  # enough for 4 digits of a BER
_MOST_VALUES = 1 << 20  # in one `KnownChannel`, or in what a detector makes of it
_BOTH_QUADRATURES = (0.5**0.5, 0.5**0.5 * 1j)


def _mmse_taps(wanted: np.ndarray, others: np.ndarray, noise: float) -> np.ndarray:
    """By Woodbury's identity if there are fewer disturbances than taps, as is usual."""
    if len(others) > len(wanted):
        return np.linalg.solve(others.T @ others.conj() / noise + np.eye(len(wanted)), wanted)
    gram = others.conj() @ others.T + noise * np.eye(len(others))
    return wanted - others.T @ np.linalg.solve(gram, others.conj() @ wanted)


class View:
    """`scenario` leaves nothing to chance, and `arrivals` are its emitters'."""

    def __init__(self, scenario: Scenario, arrivals: list[Arrival], window: Window) -> None:
        self.scenario, self._arrivals, self.window = scenario, arrivals, window
        self.constellation = constellation(scenario.modulation)
        self._is_bpsk = self.constellation.bits_per_symbol == 1
        self._is_steady = all(arrival.is_steady for arrival in arrivals)
        # The slot of each chip of the window, counted from its symbol's, and its place in that.
        chips = np.arange(window.width) - window.margin
        self._slot_of, self._place_of = np.divmod(chips, window.length)
        self._slots = np.unique(self._slot_of)
        events = {time + slot for time in scenario.event_times() for slot in self._slots.tolist()}
        self._changes = sorted(events)  # an event crosses the window a slot at a time
        self._latest_geometry: tuple[int, tuple[np.ndarray, np.ndarray]] | None = None
        self._owners: list[str] = []  # of the latest geometry's rows
        self._latest_bounds: tuple[int, list[float]] = (-1, [])

    @cached_property
    def _responses(self) -> list[dict[int, np.ndarray]]:
        """For each arrival, (antennas, width) by the age of the symbol that it carries."""
        return [self._response(arrival) for arrival in self._arrivals]

    def _response(self, arrival: Arrival) -> dict[int, np.ndarray]:
        length, antennas, margin = self.window
        if isinstance(arrival.emitter, Jammer):
            rows = (
                typical_windows(arrival.emitter, length, margin) * arrival.carrier[self._place_of]
            )
            return dict(enumerate(arrival.path.gain[:antennas, None] * rows[:, None]))
        parts: dict[int, np.ndarray] = {}
        for age, piece in zip(arrival.ages.tolist(), arrival.pieces[:, :antennas, self._place_of]):
            for slot in self._slots.tolist():
                parts[age - slot] = parts.get(age - slot, 0) + piece * (self._slot_of == slot)
        return {age: part for age, part in parts.items() if age == 0 or part.any()}

    def _pieces(self, start: int, count: int) -> Iterator[tuple[Emitter, int, np.ndarray]]:
        """Each that reaches the window: whose, the age of its symbol, and a row for each of `count`
        symbols, between which nobody joins or leaves."""
        slots = np.arange(start + self._slots[0], start + self._slots[-1] + count)
        slot_of = np.arange(count)[:, None] + self._slot_of - self._slots[0]
        for arrival, response in zip(self._arrivals, self._responses):
            emitter = arrival.emitter
            is_on = np.array([emitter.is_on(slot) for slot in (start + self._slots).tolist()])
            if not (is_on := is_on[slot_of[0]]).any():
                continue
            gains = np.ones((1, len(slots))) if arrival.is_steady else arrival.path.variation(slots)
            gains = (gains[: self.window.antennas, slot_of] * is_on).swapaxes(0, 1)
            for age, steady in response.items():
                if (steady * is_on).any():
                    yield emitter, age, (gains * steady).reshape(count, -1)

    def _is_coherent(self, emitter: Emitter) -> bool:
        """No filter can follow the phase of another carrier, so that fills both quadratures."""
        wanted_offset = self.scenario.users[0].frequency_offset
        if isinstance(emitter, Jammer):
            return not emitter.bandwidth and emitter.frequency in (0, wanted_offset)
        return vars(emitter)["frequency_offset"] == wanted_offset

    def known(self, start: int, count: int) -> Iterator[tuple[slice, KnownChannel]]:
        """The true channel of `count` symbols from `start`, in parts. A slice counts from there."""
        rows = len(self._row_keys)
        longest = max(
            _MOST_VALUES // (rows * (1 if self._is_steady else max(rows, self.window.taps))), 1
        )
        done = 0
        while done < count:
            later = self._changes[bisect_right(self._changes, start + done) :]
            end = min(count, done + longest, *(symbol - start for symbol in later[:1]))
            yield slice(done, end), self._known(start + done, 1 if self._is_steady else end - done)
            done = end

    @cached_property
    def _row_keys(self) -> set[tuple[str, int]]:
        pairs = zip(self._arrivals, self._responses)
        return {(arrival.emitter.name, age) for arrival, response in pairs for age in response}

    def most_symbols(self) -> int:
        """That are ever in the window at once."""
        return max(self._known(max(k, 0), 1).responses.shape[1] for k in (0, *self._changes))

    def _known(self, start: int, count: int) -> KnownChannel:
        """For symbols between which nobody joins or leaves the window."""
        silence = np.zeros((count, self.window.taps), complex)
        symbols, jamming = {(self.scenario.users[0].name, 0): silence}, []
        for emitter, age, piece in self._pieces(start, count):
            if not isinstance(emitter, Jammer):
                symbols[emitter.name, age] = symbols.get((emitter.name, age), 0) + piece
            elif self.scenario.real and not self._is_coherent(emitter):
                jamming += [factor * piece for factor in _BOTH_QUADRATURES]
            else:
                jamming.append(piece)
        rows = np.stack([*symbols.values(), *jamming], 1)
        rows, dimensions = (rows.real, 1) if self.scenario.real else (rows, 2)
        noise = dimensions * self.scenario.noise_variance
        return KnownChannel(
            rows[:, : len(symbols)], rows[:, len(symbols) :], noise, self.constellation
        )

    def _stretch(self, symbol: int) -> int:
        """Symbols with the same number share a geometry."""
        return bisect_right(self._changes, symbol) if self._is_steady else symbol

    def _geometry(self, symbol: int) -> tuple[np.ndarray, np.ndarray]:
        """The wanted response in one window, and a row for each independent real disturbance."""
        stretch = self._stretch(symbol)
        if self._latest_geometry and self._latest_geometry[0] == stretch:
            return self._latest_geometry[1]
        wanted_user = self.scenario.users[0]
        wanted = np.zeros(self.window.taps, complex)
        rows: dict[tuple[str, int, int], np.ndarray] = {}
        for emitter, age, (piece,) in self._pieces(symbol, 1):
            # With QPSK everything fills both quadratures, since the SINR is the mean over both.
            factors = (1,) if self._is_coherent(emitter) and self._is_bpsk else _BOTH_QUADRATURES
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

        A filter that inverts the wanted user has 0, unless the data are differential.
        """
        taps = taps.real.astype(float, "C") if self.scenario.real else taps.astype(complex, "C")
        stretches = np.searchsorted(self._changes, symbols, "right") if self._is_steady else symbols
        ratios = np.empty(len(taps))
        firsts = [0, *((stretches[1:] != stretches[:-1]).nonzero()[0] + 1).tolist()][: len(taps)]
        for first, end in zip(firsts, [*firsts[1:], len(taps)]):
            chosen, (wanted, others) = slice(first, end), self._geometry(int(symbols[first]))
            # Re(hᴴu) is a real product of the parts, which is several times as quick.
            filters = self._upright(taps[chosen], wanted).view(float)
            responses = np.concatenate([wanted[None], others], dtype=taps.dtype)
            gains = np.einsum("kn,mn->km", filters, responses.view(float))
            noise = self.scenario.noise_variance * np.einsum("kn,kn->k", filters, filters)
            signal, disturbance = (
                np.maximum(gains[:, 0], 0) ** 2,
                (gains[:, 1:] ** 2).sum(1) + noise,
            )
            ratios[chosen] = signal / np.maximum(disturbance, 1e-10 * signal + 1e-300)
        return ratios

    def _upright(self, taps: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """Differential data do not mind a turn from one point of the constellation to another."""
        if not self.scenario.differential:
            return taps
        first = self.constellation.points[0]
        turns = self.constellation.decide(taps.conj() @ wanted * first) / first
        return taps * (turns.real if self.scenario.real else turns)[:, None]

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
        user, pairs = scenario.users[0], zip(self._arrivals, self._responses)
        own = np.array([response[0] for arrival, response in pairs if arrival.emitter is user])
        branches = self.window.antennas if user.is_scattered else 1  # alike, and independent
        own = own[:, 0] if user.is_scattered else own.reshape(len(own), -1)
        own = np.ascontiguousarray(own)
        parts = np.r_[own, 1j * own] / np.sqrt(2 * bits * max(scenario.noise_variance, 1e-30))
        snrs = np.linalg.svd(parts.real if scenario.real else parts.view(float), False)[1] ** 2
        logs = branches * np.log1p(np.outer(_CRAIG_SINES**-2, snrs)).sum(1)
        return float(np.exp(-logs / 2).mean() / 2)

    def widely_linear_bound(self, symbol: int) -> float:
        """The SINR that no taps on this window exceed. NaN for QPSK, where `bound` is that."""
        return self.bound(symbol, True) if self._is_bpsk else np.nan

    def bound(self, symbol: int, widely_linear: bool = False) -> float:
        """SINR of the MMSE filter on this window, linear or widely linear, as a power ratio.

        The linear one also minimises the error in Im(hᴴu), which BPSK ignores, so it can be beaten.
        """
        stretch = self._stretch(symbol)
        if self._latest_bounds[0] != stretch:
            wanted, others = self._geometry(symbol)
            noise = max(self.scenario.noise_variance, 1e-12 * np.vdot(others, others).real, 1e-30)
            widely = _mmse_taps(wanted.view(float), others.view(float), noise).view(wanted.dtype)
            linear = widely if self.scenario.real else _mmse_taps(wanted, others, 2 * noise)
            ratios = self.sinr(np.array([linear, widely]), np.array([symbol, symbol]))
            self._latest_bounds = stretch, ratios.tolist()
        return self._latest_bounds[1][widely_linear]
