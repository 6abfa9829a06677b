"""The received chips of a scenario, at each antenna."""

from bisect import bisect_right

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..codes import as_code
from ..filters.window import Window
from ..kernels.vectors import to_planar
from ..sequences import KnownSequence
from .arrivals import Arrival, arrivals
from .jammers import noise_filter, windows
from .mixer import gaussian_table, mix
from .scenario import Emitter, Jammer, Scenario, resolve
from .view import View

_MOST_WEIGHTS = 1 << 18  # at once, to bound memory


class Channel(View):
    """One draw of a scenario, seen by all its antennas with a `margin` of chips on each side.

    If `periodic`, the wanted user sends the sequence for the air. The slots follow the wanted
    user's delay. That is left to a receiver if not `aligned`.
    """

    def __init__(
        self, scenario: Scenario, periodic: bool = False, aligned: bool = True, margin: int = 0
    ) -> None:
        scenario = resolve(scenario)
        self.signature = as_code(scenario.users[0].code)
        self.sequence = (
            KnownSequence.for_the_air(self.signature, scenario.seed, scenario.modulation)
            if periodic
            else KnownSequence(scenario.seed, None, scenario.modulation)
        )
        self.event_times = scenario.event_times()
        length, origin = len(self.signature), scenario.users[0].delay if aligned else 0
        heard = [a for each in scenario.emitters for a in arrivals(each, scenario, length, origin)]
        super().__init__(scenario, heard, Window(length, scenario.antennas, margin))
        # A complex weight is two real ones, on the piece and on j times the piece.
        self._floats = [
            self._as_floats(a.pieces if self._is_real(a) else np.r_[a.pieces, 1j * a.pieces])
            for a in self._arrivals
        ]
        self._sigmas = self._as_floats(np.full(length, (1 + 1j) * np.sqrt(scenario.noise_variance)))
        self._views: dict[Window, View] = {}

    def view(self, window: Window) -> View:
        """Of a receiver with another margin, or on the first few antennas."""
        if window not in self._views:
            self._views[window] = View(self.scenario, self._arrivals, window)
        return self._views[window]

    def _is_real(self, arrival: Arrival) -> bool:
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
            if isinstance(jammer := arrival.emitter, Jammer) and jammer.bandwidth:
                size *= gaussian_table().max() * np.abs(noise_filter(jammer)).sum()
            size *= arrival.path.peak
            sums += size * np.array([arrival.emitter.is_on(time) for time in times.tolist()])
        noise = gaussian_table().max() * np.sqrt(2 * self.scenario.noise_variance)
        return float(sums.max() + noise)

    def chips(self, start: int, count: int) -> np.ndarray:
        """The windows of symbols `start` to `start + count`, as (count, taps) complex64."""
        chips = np.empty((count, self.window.taps), np.complex64)
        self.fill(chips, start)
        return chips

    def fill(self, chips: np.ndarray, start: int) -> None:
        length, antennas, margin = self.window
        if self.window.taps == length or not len(chips):
            return self._fill_slots(chips[None], start)
        reach = -(-margin // length)
        streams = self.streams(start - reach, len(chips) + 2 * reach).reshape(antennas, -1)
        rows = sliding_window_view(streams[:, reach * length - margin :], self.window.width, 1)
        rows = rows[:, ::length][:, : len(chips)]
        chips.reshape(len(chips), antennas, -1)[:] = rows.swapaxes(0, 1)

    def streams(self, start: int, count: int) -> np.ndarray:
        """Each antenna's chips with no margin, as (antennas, count, N) complex64."""
        slots = np.empty((self.scenario.antennas, count, len(self.signature)), np.complex64)
        self._fill_slots(slots, start)
        return slots

    def _fill_slots(self, slots: np.ndarray, start: int) -> None:
        longest = max(_MOST_WEIGHTS // sum(map(len, self._floats)), 64)
        done = 0
        while done < slots.shape[1]:
            now = start + done
            count = int(min(slots.shape[1] - done, self.next_event(now) - now, longest))
            self._fill_stretch(slots[:, done : done + count], now)
            done += count

    def _as_floats(self, pieces: np.ndarray) -> np.ndarray:
        """Complex rows as the mixer takes them."""
        pieces = (pieces.real if self.scenario.real else pieces).astype(complex, "C")
        return to_planar(pieces.view(float), 1)[..., 0, :]

    def _fill_stretch(self, slots: np.ndarray, start: int) -> None:
        on = [i for i, arrival in enumerate(self._arrivals) if arrival.emitter.is_on(start)]
        mixed = [i for i in on if not self._arrivals[i].is_agile]
        pieces = np.concatenate([self._floats[0][:0], *(self._floats[i] for i in mixed)])
        count, is_scattered = slots.shape[1], any(e.is_scattered for e in self.scenario.emitters)
        # An odd number of cache lines in a row keeps the rows out of each other's cache sets.
        shape = len(slots) if is_scattered else 1, len(pieces), (count | 31) + 17
        weights = np.empty(shape, np.float32)
        rows = iter(weights[..., :count].swapaxes(0, 1))
        for i in mixed:
            for part in self._weights(self._arrivals[i], start, count):
                next(rows)[:] = part
        for m, chips in enumerate(slots):
            noise = (gaussian_table(), self._sigmas, self.scenario.seed + (m << 32), int(start))
            own = np.ascontiguousarray(pieces[:, m]), weights[m * is_scattered]
            mix(chips.view(np.float32), *own, np.empty_like(self._sigmas), noise)
        for arrival in (self._arrivals[i] for i in on if i not in mixed):
            added = self._jamming(arrival.emitter, start, count) * arrival.carrier
            variation = arrival.path.variation(np.arange(start, start + count))
            added = added * (arrival.path.gain[:, None] * variation)[..., None]
            slots += added.real if self.scenario.real else added

    def _weights(self, arrival: Arrival, start: int, count: int) -> list[np.ndarray]:
        """For each of its rows in `_floats`: by symbol, or by antenna and symbol."""
        oldest = int(arrival.ages[-1])
        sent = self._sent(arrival.emitter, start - oldest, count + oldest)
        parts = [sent[oldest - age : oldest - age + count] for age in arrival.ages]
        if not arrival.is_steady:
            gains = arrival.path.variation(np.arange(start, start + count))
            parts = [part * gains for part in parts]
        if self._is_real(arrival):
            return parts
        return [part.real for part in parts] + [part.imag for part in parts]

    def _jamming(self, jammer: Emitter, start: int, count: int) -> np.ndarray:
        """(count, N) chips, with a mean energy of 1 in each row while it is on."""
        assert isinstance(jammer, Jammer)
        length = len(self.signature)
        if not jammer.bandwidth:
            return windows(jammer, np.arange(start, start + count) % jammer.period * length, length)
        taps = noise_filter(jammer)
        past = -(-(len(taps) - 1) // length)
        white = np.empty((count + past, length), np.complex64)
        sigmas = np.full_like(self._sigmas, (2 * length) ** -0.5)
        noise = gaussian_table(), sigmas, jammer.key(self.scenario.seed) % 2**62, int(start - past)
        nothing = np.zeros((0, len(sigmas)), np.float32)
        mix(white.view(np.float32), nothing, nothing, np.empty_like(sigmas), noise)
        return np.convolve(white.ravel(), taps, "valid")[-count * length :].reshape(count, length)

    def _sent(self, emitter: Emitter, start: int, count: int) -> np.ndarray:
        if isinstance(emitter, Jammer):
            return np.ones(count, np.float32)
        if emitter is self.scenario.users[0]:
            return self.wanted_symbols(start, count)
        own = KnownSequence(emitter.key(self.scenario.seed), None, self.scenario.modulation)
        return own.symbols(start, count)
