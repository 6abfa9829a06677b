"""BER and SINR of one receiver."""

import csv
import json
from typing import Any

import numpy as np

from .. import checks
from ..dsp.link_statistics import LinkStatistics, Probes
from ..dsp.sequences import checked_seed, seeded_symbols
from ..dsp.simulation.channel import Channel
from ..dsp.simulation.scenario import parse_scenario
from ..formats.files import PathLike, check_outputs, csv_cells
from . import messages
from .messages import pmt
from .runtime import StreamBlock

_CSV_COLUMNS = (
    *("name", "symbol", "window", "ber", "errors", "total_ber"),
    *("sinr_db", "exact_sinr_db", "bound_db"),
)


class link_meter(StreamBlock):
    """Counts bit errors, and estimates the SINR from the soft symbols alone.

    Input 0: soft symbols. Input 1: the symbols sent; left open, they are
    `training_symbols(seed, …)`. Message output `report`: a dictionary every `interval` symbols,
    about the last `window` symbols (rounded up to whole intervals). Behind `cdma_source` and one of
    our receivers, it also holds the exact SINR and the MMSE bound. `csv_file` logs the reports.
    """

    def __init__(
        self,
        name: str = "receiver",
        *,
        interval: int = 100,
        window: int = 1000,
        seed: int = 0,
        csv_file: PathLike | None = None,
    ) -> None:
        self._label, self._seed = checks.label("name", name), checked_seed(seed)
        self._statistics = LinkStatistics(interval, window)
        self._window = window
        check_outputs([csv_file])
        self._csv_file = csv_file
        self._channel: Channel | None = None
        self._description = ""
        self._users: list[str] = []
        self._events: list[tuple[int, str]] = []
        super().__init__("link_meter", [np.complex64, np.complex64], [], (1, 0))
        self._report = messages.OutputPort(self, "report")

    def result(self) -> dict[str, Any]:
        """A report as of now. `symbol` and `errors` are totals since the flowgraph started."""
        with self._lock:
            return {"name": self._label} | self._statistics.result()

    def history(self) -> list[dict[str, Any]]:
        """The last 10 000 reports."""
        with self._lock:
            return [{"name": self._label} | report for report in self._statistics.history]

    def stretches(self) -> list[dict[str, Any]]:
        """BER and SINR for each of the last 10 000 stretches between the source's changes."""
        with self._lock:
            return self._statistics.stretches()

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        first, count = self.nitems_read(0), len(input_items[0])
        if first == 0:
            self._statistics = LinkStatistics(self._statistics.interval, self._window)
            self._write_csv("w", [_CSV_COLUMNS])
        for index, value in messages.tags(self, count, "channel"):
            if index:
                count = index  # the next call starts at the tag
                break
            self._follow_channel(first, value)
        connected = len(input_items) > 1
        sent = input_items[1][:count] if connected else seeded_symbols(self._seed, first, count)
        reports = self._statistics.add(input_items[0][:count], sent, self._probe(first, count))
        named = ({"name": self._label} | report for report in reports)
        self._write_csv("a", ([report.get(key, "") for key in _CSV_COLUMNS] for report in named))
        for report in reports if self._report.is_connected else ():
            context = {"name": self._label, "users": self._users, "events": self._events}
            self._report.publish(report | context)
            self._events = []
        return count

    def _follow_channel(self, symbol: int, tag: Any) -> None:
        try:
            fields = messages.as_mapping(tag)
            users, event = [str(name) for name in fields["users"]], str(fields["event"])
            if fields["scenario"] != self._description:
                self._channel = Channel(parse_scenario(json.loads(fields["scenario"])))
                self._description = fields["scenario"]
        except (ValueError, KeyError, TypeError) as error:
            messages.warn(self, f"ignored a channel tag: {error!r}")
            return
        self._users = users
        self._statistics.start_stretch(users)
        if event and self._report.is_connected:
            self._events.append((symbol, event))

    def _probe(self, first: int, count: int) -> Probes:
        """Weigh the taps that the receiver tagged against the true channel."""
        channel = self._channel
        found = [
            (first + index, pmt.is_true(pmt.car(value)), pmt.c32vector_elements(pmt.cdr(value)))
            for index, value in (messages.tags(self, count, "taps") if channel else ())
            if pmt.is_pair(value) and pmt.is_c32vector(pmt.cdr(value))
        ]
        found = [probe for probe in found if channel and len(probe[2]) == len(channel.signature)]
        if not (channel and found):
            return Probes()
        symbols, widely_linear, taps = (np.array(column) for column in zip(*found))
        bounds = [channel.bound(*probe) for probe in zip(symbols.tolist(), widely_linear.tolist())]
        return Probes(symbols, channel.sinr(taps, symbols), np.array(bounds))

    def _write_csv(self, mode: str, rows: Any) -> None:
        if not self._csv_file:
            return
        try:
            with open(self._csv_file, mode, newline="", encoding="utf-8") as file:
                csv.writer(file).writerows(map(csv_cells, rows))
        except OSError as error:
            messages.warn(self, f"stopped writing {self._csv_file}: {error.strerror}")
            self._csv_file = None
