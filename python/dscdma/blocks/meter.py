"""BER and SINR of one receiver."""

import csv
from collections.abc import Iterable

import numpy as np

from .. import checks
from ..dsp.constellation import constellation
from ..dsp.estimation.differential import DifferentialDecoder
from ..dsp.metering.statistics import DATA, INVERTED, OTHER_SEED, PILOTS, LinkStatistics, Report
from ..dsp.signalling import Signalling
from ..formats.files import PathLike, check_outputs, csv_cells, user_path
from . import known_symbols, messages
from .base import StreamBlock
from .exact_sinr import DETAILED_EVERY, ProbeReader
from .messages import pmt
from .receiver_block import ReceiverBlock

_CSV_COLUMNS = (
    *("name", "symbol", "window", "ber", "errors", "total_ber"),
    *("sinr_db", "exact_sinr_db", "bound_db", "unlocked", "left_out", "warning"),
    *("widely_linear_bound_db", "scored"),
)
_SOFT_SHOWN = 200  # symbols: enough to show a cloud's shape
_EXPLANATIONS = {
    INVERTED: "the output is inverted before symbol {}, and has no SINR while that lasts",
    OTHER_SEED: "half the bits are wrong, so the seeds probably differ. Give the source, the "
    "receiver and the meter one seed and one modulation, or connect the symbols sent to input 1",
}


class link_meter(StreamBlock):
    """Counts bit errors, and measures the SINR.

    Input 0: soft symbols. Input 1: the symbols sent; left open, they are
    `training_symbols(seed, …)`. Message output `report`: a dictionary every `interval` symbols,
    about the last `window` symbols (rounded up to whole intervals). `csv_file` logs the reports.
    `modulation` is "bpsk" or "qpsk"; the errors are counted in bits.

    The SINR is measured against the symbols sent. Where those are unknown it is estimated from the
    soft symbols alone, and where neither can be trusted it is NaN. Behind `cdma_source` and one of
    our receivers, a report also holds the exact SINR, the MMSE filter's as `bound_db`, and for BPSK
    the widely linear bound. Behind `stream_receiver`, the meter follows that block's place in the
    sequence, and leaves out symbols without lock; `left_out` is their share. A report has a
    `warning` if its BER is not what it seems.

    With `pilots`, those symbols are not counted, nor are those that our receivers train on. With
    `differential`, input 0 is compared with the changes from each symbol sent to the next. Behind
    our sources and receivers, a tag sets both. Behind a stream of frames the data are unknown, so
    only the known symbols are counted, and a report's `scored` is "pilots".
    """

    def __init__(
        self,
        name: str = "receiver",
        *,
        interval: int = 100,
        window: int = 1000,
        seed: int = 0,
        csv_file: PathLike | None = None,
        modulation: str = "bpsk",
        pilots: int | None = None,
        differential: bool = False,
    ) -> None:
        self._constellation, self._seed = constellation(modulation), seed
        self._signalling = Signalling.checked(pilots, differential)
        self._settings = checks.label("name", name), interval, window, self._constellation
        self.warmup = 0  # a study's first stretch ends here
        check_outputs([csv_file])
        self._csv_file = user_path(csv_file) if csv_file else None
        self._forget()
        super().__init__("link_meter", [np.complex64, np.complex64], [], (1, 0))
        self._report = messages.OutputPort(self, "report")

    def result(self) -> Report:
        """A report as of now. `symbol` and `errors` are totals since the flowgraph started."""
        with self._lock:
            return self._statistics.result()

    def history(self) -> list[Report]:
        """The last 10 000 reports."""
        with self._lock:
            return [dict(report) for report in self._statistics.history]

    def stretches(self) -> list[Report]:
        """BER and SINR for each of the last 10 000 stretches between changes of users or lock."""
        with self._lock:
            return self._statistics.stretches()

    def _forget(self) -> None:
        self._statistics = LinkStatistics(*self._settings)
        self._known = known_symbols.KnownSymbols(self._seed, self._constellation, self._signalling)
        self._decoder = DifferentialDecoder(self._constellation)
        self._exact, self._unexplained = ProbeReader(), dict(_EXPLANATIONS)
        self._events: list[tuple[int, str]] = []
        self._recent = np.zeros(0, np.complex64)

    def _begin_run(self) -> None:
        super()._begin_run()
        self._forget()
        self._write_csv("w", [_CSV_COLUMNS])
        self._receiver = next(
            (b for b in self._surroundings.upstream() if isinstance(b, ReceiverBlock)), None
        )

    def _resume(self) -> None:
        self._exact.resume()

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        first, count = self._count, self._follow_tags(len(input_items[0]), len(input_items) > 1)
        if first < self.warmup:
            count = min(count, self.warmup - first)
        elif first == self.warmup:
            self._statistics.start_stretch(self._exact.users)
        statistics, soft = self._statistics, input_items[0][:count]
        statistics.has_reference |= len(input_items) > 1 or self._known.is_named
        statistics.doubts_seed = bool(self._receiver and self._receiver.trains_on_other_symbols)
        sent = self._known.symbols(self, first, count, input_items[1:])
        if self._known.fit.onset is not None:
            statistics.misfit_from = self._known.fit.onset
        probes = self._exact.probes(self, first, count)
        signalling, is_skipped = self._known.signalling, None
        if signalling.differential:
            sent = self._decoder.decode(sent)
        if signalling.pilots:
            statistics.scored = PILOTS if signalling.sync else DATA
            is_skipped = self._known.is_known(first, count) != bool(signalling.sync)
        reports = statistics.add(soft, sent, probes, is_skipped)
        for report in reports:
            if report.get("warning") in self._unexplained:
                messages.warn(
                    self, self._unexplained.pop(report["warning"]).format(report["symbol"])
                )
        self._write_csv("a", ([report.get(key, "") for key in _CSV_COLUMNS] for report in reports))
        if self._report.is_connected:
            self._publish(reports, soft)
        return count

    def _follow_tags(self, count: int, is_wired: bool) -> int:
        """Returns how many of `count` symbols come before the next tag that matters."""
        count, leading = messages.leading_tags(self, count, *known_symbols.KEYS, "lock", "channel")
        self._known.follow(self, leading, self._count)
        for tag in filter(pmt.is_bool, leading["lock"]):
            self._statistics.is_locked = pmt.is_true(tag)
            self._statistics.start_stretch(self._exact.users)
        for tag in leading["channel"]:
            self._follow_channel(tag, is_wired)
        return count

    def _follow_channel(self, tag: pmt.pmt_base, is_wired: bool) -> None:
        if not (self._exact.follow(self, tag) and (channel := self._exact.channel)):
            return
        self._statistics.start_stretch(self._exact.users)
        self._statistics.has_reference |= self._known.agrees_with(self, channel.sequence, is_wired)
        if channel.constellation != self._constellation and self._statistics.misfit_from is None:
            self._statistics.misfit_from = self._count
        if self._exact.event and self._report.is_connected:
            self._events.append((self._count, self._exact.event))

    def _publish(self, reports: list[Report], soft: np.ndarray) -> None:
        first, recent = self._count, np.concatenate([self._recent, soft])
        if not self._exact.channel:  # with no source to name them, the receiver's word must do
            changes = messages.tags(self, len(soft), "change")
            self._events += [(first + row, "change") for row, _ in changes]
        noted, position = 0, first + self._known.shift
        for report in reports:
            end = report["symbol"]
            events = [event for event in self._events if event[0] < end]
            self._events = self._events[len(events) :]
            context = {"meter": self._serial, "users": self._exact.users, "events": events}
            if self._receiver:
                context["receiver"] = self._receiver.title
            if end // self._statistics.interval % DETAILED_EVERY == 1:
                shown = recent[: len(self._recent) + end - first][-_SOFT_SHOWN:]
                context["soft"] = [(y.real, y.imag) for y in shown.tolist() if 0 < abs(y) < np.inf]
                context["modulation"] = self._constellation.name
                self._exact.note_taps(self, range(noted, noted := end - first), position)
                window = self._receiver.window if self._receiver else None
                if "bound_db" in report and (powers := self._exact.powers_db(window)):
                    context["powers"] = powers
                context |= self._exact.pattern(window) if window else {}
            self._report.publish(report | context)
        self._exact.note_taps(self, range(noted, len(soft)), position)
        self._recent = recent[-_SOFT_SHOWN:].copy()

    def _write_csv(self, mode: str, rows: Iterable[Iterable[object]]) -> None:
        if not self._csv_file:
            return
        try:
            with open(self._csv_file, mode, newline="", encoding="utf-8") as file:
                csv.writer(file).writerows(map(csv_cells, rows))
        except OSError as error:
            messages.warn(self, f"stopped writing {self._csv_file}: {error.strerror}")
            self._csv_file = None
