"""Successive interference cancellation (SIC): decode what can be, subtract it, and try again.

This is its schedule. Each job is repeated only where the residual's level has fallen since it was
last done. The cheap ones come first. The costly ones wait until cancellation can gain no more.

Packets are read in groups, on every core, from one state of the residual, and then subtracted. The
groups are the same for any number of cores, and so are the results.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

from ..acquisition.detection import Detection
from ..frontend.engine import Effort
from ..workers import Task, complete_all
from .acquisition import BLOCKS_AHEAD, Acquisition
from .candidates import Candidate, CandidateList
from .demodulator import Demodulator
from .residual import Residual

# Falls in level, in dB, that earn each job another turn. Larger ones are quicker, and stall sooner.
_RAKE_DROP, _ADAPT_DROP, _CORRELATE_DROP = 0.5, 2.0, 1.5
_LAST_RAKE_DROP, _LAST_CORRELATE_DROP = 0.02, 0.2  # before giving up, almost any fall will do
_FIT_DROPS = (2.0, 12.0)  # the least and the most
_FIT_ERROR = 5e-4  # of the level at which it was made: its few parameters take that much noise
_BEARABLE = 0.15  # of the level, for all such errors together, which costs 0.6 dB
_STRONG_FIT = 20.0  # dB: a first fit that takes this much away has left errors worth a second
# The correlator waits for a packet whose header had this SINR in dB, and that ends this soon.
_PROMISING, _SOON = 5.0, 2048  # symbols
_LONGEST_WAIT = 4096  # symbols after which costly jobs wait no longer for a chain of other packets
_LEAST_SINR = 0.0  # dB: a packet that is expected to have less waits for the last attempt
# With so many packets on the air, work is saved up for so many blocks, which saves repeating it.
_CROWD, _CROWD_BLOCKS = 3, 8
_GROUP = 8  # packets: in a larger one, too many would be read before stronger ones are gone
PATIENCE = 32768  # symbols after its end at which a packet is given up; longer than any frame


def _groups(
    queue: list[Candidate], is_due: Callable[[Candidate], bool]
) -> Iterator[list[Candidate]]:
    """From the end of `queue`, asking `is_due` only once the groups before have been dealt with."""
    while queue:
        group: dict[int, Candidate] = {}
        # Two on one code may be one packet, which must not be subtracted twice.
        while queue and len(group) < _GROUP and queue[-1].code not in group:
            if is_due(candidate := queue.pop()):
                group[candidate.code] = candidate
        yield list(group.values())


class Schedule:
    def __init__(
        self, residual: Residual, acquisition: Acquisition, demodulator: Demodulator, cancels: bool
    ) -> None:
        self._residual, self._acquisition, self._demodulator = residual, acquisition, demodulator
        self._cancels, self.effort = cancels, Effort.FULL
        self.candidates = CandidateList(residual)
        self._changed: set[int] = set()  # blocks, since the last retry
        self._uncorrelated: set[int] = set()  # blocks changed or new since the correlator saw them
        self._untested: set[int] = set()  # blocks changed or new since their last costly pass
        self._searched = -BLOCKS_AHEAD - 1  # the newest block that can be
        self._is_crowded = False
        self._horizon = -math.inf  # nothing before this sample is looked at again

    @property
    def next_end(self) -> float:
        """The sample at which `read_ended` next has work."""
        ends = () if self._is_crowded else (c.end for c in self.candidates.waiting)
        return min(ends, default=math.inf)

    def read_ended(self) -> None:
        """The first attempt at each packet or header whose last sample has come."""
        candidates, now = self.candidates, self._residual.received
        while ended := [candidate for candidate in candidates.waiting if candidate.end <= now]:
            candidates.waiting = [c for c in candidates.waiting if c.end > now]
            for candidate in ended:
                candidate.adapted_at = math.inf
            # A single link cannot cancel other users, so under them the adaptive filter goes first.
            links = [c for c in ended if self._is_link_under_interference(c)]
            self._rake([c for c in ended if not (c in links and self._adapt(c))])
            for candidate in ended:
                has_failed = candidate.end <= now or not candidate.header
                if has_failed and candidate.payload is None and candidates.is_alone(candidate):
                    self._adapt(candidate)

    def add_block(self, newest: int) -> None:
        """Search it, make every pass that has become worthwhile, and forget what is settled."""
        self._searched = newest - BLOCKS_AHEAD
        self._acquisition.add_block(self._searched)
        self._uncorrelated.add(self._searched)
        self._untested.add(self._searched)
        if self._is_crowded and newest % _CROWD_BLOCKS:
            return
        self._pass_cheaply()
        while self._pass_thoroughly():
            self._pass_cheaply()
        self._forget()
        self._is_crowded = sum(bool(c.header) for c in self.candidates.waiting) >= _CROWD

    @property
    def _is_cancelling(self) -> bool:
        return self._cancels and self.effort >= Effort.REDUCED

    @property
    def _frontier(self) -> int:
        """Packets that start after this sample have not been searched for."""
        return (self._searched + 1) * self._residual.block

    def _ago(self, symbols: int) -> int:
        return self._residual.received - symbols * self._residual.period

    def _level(self, candidate: Candidate) -> float:
        return self._residual.level(self._residual.blocks(candidate.start, candidate.end))

    def _is_link_under_interference(self, candidate: Candidate) -> bool:
        is_link = self._acquisition.code_count == 1 and self.candidates.is_alone(candidate)
        return bool(is_link and candidate.header and self._acquisition.has_interferers(candidate))

    def _rake(
        self, due: Iterable[Candidate], drop: float = -math.inf, is_last: bool = False
    ) -> bool:
        """Read those whose level has fallen by `drop` dB, strongest first. True if any decodes."""

        def is_due(candidate: Candidate) -> bool:
            level = self._level(candidate)
            is_hopeless = candidate.header and candidate.expected_sinr_db(level) < _LEAST_SINR
            return level < candidate.raked_at - drop and (is_last or not is_hopeless)

        queue = sorted(due, key=lambda candidate: candidate.amplitude)
        return any([self._read(group, adaptively=False) for group in _groups(queue, is_due)])

    def _adapt(self, candidate: Candidate) -> bool:
        """Read it with the adaptive filter, if that may do better than before. True if decoded."""
        if self.effort < Effort.FULL or self._acquisition.is_white(candidate):
            return False
        has_fallen = self._level(candidate) < candidate.adapted_at - _ADAPT_DROP
        is_worthwhile = has_fallen and not self.candidates.is_ghost(candidate)
        return is_worthwhile and self._read([candidate], adaptively=True)

    def _read(self, group: list[Candidate], adaptively: bool) -> bool:
        def read(candidate: Candidate) -> Task[None]:
            yield from self._demodulator.read(candidate, adaptively)
            if candidate.replica and self._is_cancelling:
                yield from candidate.replica.estimate()

        complete_all(map(read, group))
        for candidate in group:
            if candidate.end > self._residual.received:
                if candidate not in self.candidates.waiting:
                    self.candidates.waiting.append(candidate)
            elif candidate.replica:
                self.candidates.accept(candidate)
            elif adaptively:
                candidate.adapted_at = self._level(candidate)
            else:
                candidate.raked_at = self._level(candidate)
        decoded = [candidate for candidate in group if candidate.replica]
        if decoded and self._is_cancelling:
            before = [self._level(candidate) for candidate in decoded]
            self._subtract(decoded)
            self._fit([c for c, at in zip(decoded, before) if c.fitted_at < at - _STRONG_FIT])
        return bool(decoded)

    def _fit(self, group: list[Candidate]) -> None:
        if group:
            complete_all(candidate.replica.estimate() for candidate in group if candidate.replica)
            self._subtract(group)

    def _subtract(self, group: list[Candidate]) -> None:
        replicas = [candidate.replica for candidate in group if candidate.replica]
        for candidate, replica in zip(group[::-1], replicas[::-1]):
            replica.subtract()  # weakest first, since it was fitted under the others
            candidate.fitted_at = self._level(candidate)
            blocks = self._residual.blocks(candidate.start, candidate.end)
            affected = range(blocks.start - BLOCKS_AHEAD, min(blocks.stop, self._searched + 1))
            self._changed.update(blocks)
            self._uncorrelated.update(affected)
            self._untested.update(affected)

    def _fit_drop(self, block: int) -> float:
        """The more packets overlap there, the sooner the errors of their old fits add up."""
        crowd = max(self.candidates.crowd(block * self._residual.block), 1)
        drop = 10 * math.log10(_BEARABLE / (_FIT_ERROR * crowd))
        return min(max(drop, _FIT_DROPS[0]), _FIT_DROPS[1])

    def _pass_cheaply(self) -> None:
        """Repeat the cheap jobs until nothing comes of them."""
        while True:
            self.read_ended()
            while self._changed and self._is_cancelling:
                self._retry()
            self._changed.clear()
            if not self._correlate():
                return

    def _retry(self) -> None:
        first, last = min(self._changed), max(self._changed)
        start, end = first * self._residual.block, (last + 1) * self._residual.block
        drop, self._changed = self._fit_drop((first + last) // 2), set()
        queue = [c for c in self.candidates.decoded if c.overlaps(start, end)]
        for group in _groups(queue, lambda c: self._level(c) < c.fitted_at - drop):
            self._fit(group)
        self._rake(self.candidates.failed(start, end), _RAKE_DROP)

    def _correlate(self) -> bool:
        """True if it finds something new. Under a packet that is about to go, it waits."""
        soon = self._ago(-_SOON) if self._is_cancelling else -math.inf
        going = [
            c.start for c in self.candidates.waiting if c.sinr_db > _PROMISING and c.end < soon
        ]
        limit = min(going, default=math.inf) / self._residual.block - 1
        if not (blocks := sorted(block for block in self._uncorrelated if block <= limit)):
            return False
        self._uncorrelated.difference_update(blocks)
        drop = max(self._fit_drop(blocks[0]) / 2, _CORRELATE_DROP)
        known = [c for c in self.candidates.pending if c.header] if self._is_crowded else []
        return self._admit_coarse(self._acquisition.correlate(blocks, drop, known))

    def _pass_thoroughly(self) -> bool:
        """Run the costly jobs where cancellation can gain no more. True if anything changed."""
        candidates = self.candidates
        aged = min([self._ago(_LONGEST_WAIT), *(c.start for c in candidates.waiting if c.header)])
        settled = max(candidates.unsettled(self._frontier), aged)
        failed = [c for c in candidates.failed(-math.inf, settled) if c.end < settled]
        if self._rake(failed, _LAST_RAKE_DROP, is_last=True) or any(map(self._adapt, failed)):
            return True
        # The newest may hold the start of a packet that the correlator has yet to find.
        end = min(self._searched, settled / self._residual.block - BLOCKS_AHEAD - 1 + 1e-9)
        if not (blocks := sorted(block for block in self._untested if block < end)):
            return False
        if self._admit_coarse(self._acquisition.correlate(blocks, _LAST_CORRELATE_DROP)):
            return True
        for block in blocks:
            self._untested.remove(block)
            if self.effort >= Effort.FULL and self._admit(self._test(block)):
                return True
        return False

    def _test(self, block: int) -> Iterator[Detection]:
        yield from self._acquisition.test(block, self.candidates.decoded)
        known = self.candidates.decoded + self.candidates.pending
        own = [c for c in known if c.header and c.start // self._residual.block == block]
        if own and not any(candidate.was_searched_beside for candidate in own):
            own[0].was_searched_beside = True
            yield from self._acquisition.test_beside(own[0])

    def _admit_coarse(self, blocks: Iterable[Iterable[Detection]]) -> bool:
        """True if any was new. A strong packet is detected many times, by its sidelobes."""
        coarse = self.candidates.unknown(chain.from_iterable(blocks))
        tasks = (self._acquisition.refine(each, self._is_crowded) for each in coarse)
        return bool(coarse) and self._admit(complete_all(tasks))

    def _admit(self, detections: Iterable[Detection]) -> bool:
        header_end = self._demodulator.header_end
        return any([self.candidates.admit(Candidate(d, header_end(d.time))) for d in detections])

    def _forget(self) -> None:
        block = self._residual.block
        settled = min(self.candidates.unsettled(self._frontier), self._frontier)
        self._horizon = max(self._horizon, settled, self._ago(PATIENCE))
        first = math.floor(self._horizon / block) - BLOCKS_AHEAD
        self._acquisition.forget_before(first)
        oldest = self.candidates.expire(self._horizon, first * block)
        self._residual.discard_blocks_before(min(first, math.floor(oldest / block)) - 1)
