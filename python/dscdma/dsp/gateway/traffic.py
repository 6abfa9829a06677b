"""The packets in the residual: decode what can be, subtract it, and try again on the rest.

Each job is repeated only where the residual's level has fallen since it was last done.
"""

import math
from collections.abc import Iterable, Iterator
from enum import IntEnum

from .candidate import Candidate
from .reader import Reader
from .residual import Residual
from .scan import Sighting
from .search import BLOCKS_AHEAD, Find, Search

# Falls in level, in dB, that earn each job another turn.
_RAKE_DROP, _ADAPT_DROP, _SCAN_DROP = 0.5, 2.0, 1.5
_FIT_DROPS = (2.0, 10.0)  # the least and the most
_LAST_RAKE_DROP, _LAST_SCAN_DROP = 0.02, 0.2
_FIT_ERROR = 1e-3  # of the level at which it was made
_BEARABLE = 0.15  # of the level, for all such errors together
_PROMISING = 5.0  # dB of SINR in the header
_SOON = 2048  # symbols
_STRONG_FIT = 15.0  # dB: a first fit that takes this much away has left errors worth a second
_ECHO = 0.15  # of a decoded packet's amplitude: a weaker find in its place is its own remains
_RIPE = 4096  # symbols after which costly methods wait no longer for other packets to go
PATIENCE = 32768  # symbols after its end at which a packet is given up; longer than any frame


class Effort(IntEnum):
    """Each includes those before it."""

    ONE_PASS = 0  # the quick scan and the rake, once
    CANCELLING = 1  # subtract what was decoded, and try again
    FULL = 2  # the deep search and the adaptive filter


class Traffic:
    def __init__(self, residual: Residual, search: Search, reader: Reader, cancels: bool) -> None:
        self._residual, self._search, self._reader = residual, search, reader
        self._is_one_link = search.code_count == 1
        self._cancels, self.effort = cancels, Effort.FULL
        self.pending: list[Candidate] = []
        self._done: list[Candidate] = []
        self._decoded: list[Candidate] = []
        self._waiting: list[Candidate] = []  # those pending whose end has not come
        self._changed: set[int] = set()  # blocks, since the last pass
        self._unscanned: set[int] = set()  # blocks changed or new since their last scan
        self._unripe: set[int] = set()  # blocks changed or new since their last costly pass
        self._horizon = -math.inf  # nothing before this sample is looked at again

    @property
    def next_end(self) -> float:
        return min((candidate.end for candidate in self._waiting), default=math.inf)

    def take_done(self) -> list[Candidate]:
        """Those decoded or given up. A single link's come in order."""
        if not (self._done and self._is_one_link):
            done, self._done = self._done, []
            return done
        first = min((candidate.start for candidate in self.pending), default=math.inf)
        done = sorted(
            (c for c in self._done if c.start < first + self._residual.block), key=lambda c: c.start
        )
        self._done = [candidate for candidate in self._done if candidate not in done]
        return done

    def read_ended(self) -> None:
        """The first attempt at each packet or header whose last sample has come."""
        while ended := [c for c in self._waiting if c.end <= self._residual.received]:
            for candidate in sorted(ended, key=lambda candidate: -abs(candidate.path.gain)):
                self._waiting.remove(candidate)
                candidate.adapted_at = math.inf
                if self._should_null(candidate) and self._read(candidate, adaptively=True):
                    continue
                if self._read(candidate, adaptively=False) or candidate.adapted_at < math.inf:
                    continue
                is_unread = candidate.end <= self._residual.received or not candidate.header
                if is_unread and self._is_alone(candidate):
                    self._read(candidate, adaptively=True)

    def add_block(self, newest: int) -> None:
        """Search it, make every pass that has become worthwhile, and forget what is settled."""
        residual, block = self._residual, newest - BLOCKS_AHEAD
        self._unripe.add(block)
        self._search.add_block(block)
        self._unscanned.add(block)
        self._pass_again()
        while self._pass_last(block):
            self._pass_again()
        settled = min(self._unsettled(block), (block + 1) * residual.block)
        self._horizon = max(self._horizon, settled, self._ago(PATIENCE))
        for candidate in [c for c in self.pending if c.end < self._horizon]:
            self.pending.remove(candidate)
            if candidate.header and not self._decoded_near(candidate, 2 * residual.period):
                self._done.append(candidate)
        first = math.floor(self._horizon / residual.block) - BLOCKS_AHEAD
        self._search.forget_before(first)
        self._decoded = [c for c in self._decoded if c.end > first * residual.block]
        oldest = min((c.start for c in self.pending + self._decoded), default=self._horizon)
        residual.discard_blocks_before(min(first, math.floor(oldest / residual.block)) - 1)

    @property
    def _is_cancelling(self) -> bool:
        return self._cancels and self.effort >= Effort.CANCELLING

    def _ago(self, symbols: int) -> int:
        return self._residual.received - symbols * self._residual.period

    def _unsettled(self, searched: int) -> float:
        """The first sample that may yet change, through packets that are still on the air."""
        time, frontier = math.inf, (searched + 1) * self._residual.block
        for candidate in sorted(self.pending, key=lambda candidate: -candidate.end):
            if candidate.end >= min(time, frontier):
                time = min(time, candidate.start + 2 * self._residual.period)
        return time

    def _pass_again(self) -> None:
        """Repeat the cheap jobs until nothing comes of them."""
        while True:
            self.read_ended()
            while self._changed and self._is_cancelling:
                self._retry()
            self._changed.clear()
            if not self._scan():
                return

    def _scan(self) -> bool:
        """True if it finds something new. Under a packet that is about to go, it waits."""
        residual, is_new = self._residual, False
        blocks = sorted(self._unscanned)
        drop = max(self._fit_drop(blocks[0] * residual.block) / 2, _SCAN_DROP) if blocks else 0.0
        for block in blocks:
            if not any(
                self._will_soon_clear(c, (block + 1) * residual.block) for c in self._waiting
            ):
                self._unscanned.remove(block)
                is_new |= self._admit_sightings(self._search.scan(block, drop))
        return is_new

    def _will_soon_clear(self, candidate: Candidate, sample: int) -> bool:
        is_promising = candidate.sinr_db > _PROMISING and candidate.start < sample
        return is_promising and self._is_cancelling and candidate.end < self._ago(-_SOON)

    def _retry(self) -> None:
        blocks, self._changed = self._changed, set()
        start, end = (
            min(blocks) * self._residual.block,
            (max(blocks) + 1) * self._residual.block,
        )
        drop = self._fit_drop((start + end) / 2)
        for candidate in [c for c in self._decoded if c.overlaps(start, end)]:
            if self._level(candidate) < candidate.fitted_at - drop:
                self._fit(candidate)
        for candidate in self._failed(start, end):
            if self._level(candidate) < candidate.raked_at - _RAKE_DROP:
                self._read(candidate, adaptively=False)

    def _pass_last(self, searched: int) -> bool:
        """Try everything on what is settled or ripe. True if that has changed something."""
        aged = min([self._ago(_RIPE), *(c.start for c in self._waiting if c.header)])
        ripe = max(self._unsettled(searched), aged)
        cancelling, full = self.effort >= Effort.CANCELLING, self.effort >= Effort.FULL
        for candidate in self._failed(-math.inf, ripe) if cancelling else ():
            if candidate.end >= ripe:
                continue
            level = self._level(candidate)
            if level < candidate.raked_at - _LAST_RAKE_DROP and self._read(
                candidate, adaptively=False
            ):
                return True
            is_worthwhile = full and level < candidate.adapted_at - _ADAPT_DROP
            if is_worthwhile and self._read(candidate, adaptively=True):
                return True
        for block in sorted(self._unripe):
            # The newest may hold the start of a packet that the quick scan has yet to sight.
            if block == searched or (block + 1 + BLOCKS_AHEAD) * self._residual.block > ripe:
                break
            self._unripe.remove(block)
            is_new = self._admit_sightings(self._search.scan(block, _LAST_SCAN_DROP))
            for find in self._search_deeply(block) if full else ():
                is_new |= self._admit(find)
            if is_new:
                return True
        return False

    def _search_deeply(self, block: int) -> Iterator[Find]:
        yield from self._search.search_deeply(block, self._decoded)
        size = self._residual.block
        own = [c for c in self._decoded + self.pending if c.header and c.start // size == block]
        if own and not any(candidate.was_searched_beside for candidate in own):
            own[0].was_searched_beside = True
            yield from self._search.search_beside(own[0])

    def _fit_drop(self, sample: float) -> float:
        """The more packets overlap there, the sooner the errors of their old fits add up."""
        crowd = sum(c.path.time < sample < c.end for c in self._decoded + self.pending)
        drop = 10 * math.log10(_BEARABLE / (_FIT_ERROR * max(crowd, 1)))
        return min(max(drop, _FIT_DROPS[0]), _FIT_DROPS[1])

    def _failed(self, start: float, end: float) -> list[Candidate]:
        """Pending candidates that have ended, strongest first."""
        now = self._residual.received
        failed = [c for c in self.pending if c.end <= now and c.overlaps(start, end)]
        return sorted(failed, key=lambda candidate: -abs(candidate.path.gain))

    def _should_null(self, candidate: Candidate) -> bool:
        """On a single link, other users cannot be taken away, so the adaptive filter goes first."""
        is_ready = self._is_one_link and candidate.header and self._is_alone(candidate)
        return bool(is_ready) and self._search.has_interferers(candidate)

    def _is_alone(self, candidate: Candidate) -> bool:
        """Whether no other packet could be taken away from under it."""
        margin = 4 * self._residual.period
        start, end = candidate.start + margin, min(candidate.end, self._residual.received) - margin
        others = (c for c in self.pending if c is not candidate and c.overlaps(start, end))
        return self.effort >= Effort.FULL and not any(others)

    def _level(self, candidate: Candidate) -> float:
        return self._residual.level(self._residual.blocks(candidate.start, candidate.end))

    def _read(self, candidate: Candidate, adaptively: bool) -> bool:
        """True if it was decoded."""
        self._reader.read(candidate, adaptively)
        if candidate.end > self._residual.received:
            if candidate not in self._waiting:
                self._waiting.append(candidate)
        elif candidate.payload is not None:
            self._accept(candidate)
            return True
        elif adaptively:
            candidate.adapted_at = self._level(candidate)
        else:
            candidate.raked_at = self._level(candidate)
        return False

    def _accept(self, candidate: Candidate) -> None:
        # A far echo, or a radio's mirror image, is the same packet again.
        twins = self._decoded_near(candidate, self._residual.block)
        if all(twin.payload != candidate.payload for twin in twins):
            self._done.append(candidate)
        self._drop(candidate)
        self._decoded.append(candidate)
        if self._is_cancelling:
            before = self._level(candidate)
            self._fit(candidate)
            if candidate.fitted_at < before - _STRONG_FIT:
                self._fit(candidate)

    def _drop(self, candidate: Candidate) -> None:
        self.pending.remove(candidate)
        if candidate in self._waiting:
            self._waiting.remove(candidate)

    def _fit(self, candidate: Candidate) -> None:
        assert candidate.replica
        candidate.replica.fit()
        candidate.fitted_at = self._level(candidate)
        blocks = self._residual.blocks(candidate.start, candidate.end)
        self._changed.update(blocks)
        searched = self._residual.received // self._residual.block - BLOCKS_AHEAD
        affected = range(blocks.start - BLOCKS_AHEAD, min(blocks.stop, searched))
        self._unripe.update(affected)
        self._unscanned.update(affected)

    def _decoded_near(self, candidate: Candidate, samples: float) -> list[Candidate]:
        same_code = (other for other in self._decoded if other.code == candidate.code)
        return [other for other in same_code if abs(other.start - candidate.start) < samples]

    def _admit_sightings(self, sightings: Iterable[Sighting]) -> bool:
        """True if any was new. A strong packet is sighted many times, by its sidelobes."""
        placed: list[Candidate] = []
        is_new = False
        for sighting in sightings:
            key = sighting.code, sighting.time, sighting.turn
            if self._alike(placed, *key) or any(
                map(self._is_sound, self._alike(self.pending, *key))
            ):
                continue
            find = self._search.place(sighting)
            placed.append(Candidate(*find, end=0.0))
            is_new |= self._admit(find)
        return is_new

    def _admit(self, find: Find) -> bool:
        waveform = self._residual.waveform
        key = (
            find.code,
            find.path.time,
            find.path.frequency_hz * waveform.length / waveform.chip_rate,
        )
        for known in self._alike(self._decoded, *key):
            if known.fitted_at == math.inf or abs(find.path.gain) < _ECHO * abs(known.path.gain):
                return False
        for known in self._alike(self.pending, *key):
            if self._is_sound(known):
                return False
            self._drop(known)  # it may have been placed badly, under more interference
        candidate = Candidate(*find, end=self._reader.header_end(find.path.time))
        self.pending.append(candidate)
        self._waiting.append(candidate)
        return True

    def _is_sound(self, candidate: Candidate) -> bool:
        """Whether its header was good, or is yet to be tried."""
        return bool(candidate.header) or candidate.end == self._reader.header_end(candidate.start)

    def _alike(
        self, among: list[Candidate], code: int, time: float, turn: float
    ) -> list[Candidate]:
        """Those that the same preamble would explain. `turn` is in cycles a symbol."""
        residual, alike = self._residual, []
        for other in among:
            if other.code == code and abs(other.start - time) < 1.5 * residual.period:
                own = other.path.frequency_hz * residual.period / residual.waveform.sample_rate
                if abs((own - turn + 0.5) % 1 - 0.5) < 2 * residual.period / residual.block:
                    alike.append(other)
        return alike
