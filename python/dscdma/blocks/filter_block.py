"""What the receivers and the system identifier share: one filter, its controls and its reports."""

from typing import Any

import numpy as np

from .. import checks
from ..dsp.filters.base import LIVE_OPTION_CHECKS, AdaptiveFilter
from ..dsp.filters.catalog import load_filter
from ..formats.files import PathLike
from . import messages
from .base import StreamBlock
from .messages import pmt


def _kind_of(adaptive: AdaptiveFilter) -> str:
    return f"a {adaptive.dtype} {adaptive.algorithm} for {adaptive.modulation} on {adaptive.window}"


class FilterBlock(StreamBlock):
    _MORE_COMMANDS: tuple[str, ...] = ()

    def __init__(
        self, name: str, adaptive: AdaptiveFilter, report_interval: int, freeze: bool, *ports: Any
    ) -> None:
        self._filter = adaptive
        self._interval = checks.integer("report_interval", report_interval, 1, 10**9)
        self._frozen = self._checked_freeze(freeze)
        self._squared_errors, self._updates = 0.0, 0
        super().__init__(name, *ports)
        self._status = messages.OutputPort(self, "status")
        self._change = messages.OutputPort(self, "change")
        messages.listen(self, "command", self._obey)

    def taps(self) -> np.ndarray:
        """A copy of the filter h, where the output is hᴴu."""
        with self._lock:
            return self._filter.taps

    def reset(self) -> None:
        """Forget everything learnt."""
        with self._lock:
            self._filter.reset()

    def set_freeze(self, freeze: bool) -> None:
        """A frozen filter is applied but does not adapt."""
        with self._lock:
            self._frozen = self._checked_freeze(freeze)

    def _checked_freeze(self, freeze: object) -> bool:
        if is_frozen := checks.flag("freeze", freeze):  # a user's class without taps refuses
            self._filter.apply(np.zeros((0, len(self._filter.taps))))
        return is_frozen

    def configure(self, **options: Any) -> None:
        """Change `step`, `error_bound`, `refresh` or `forgetting` while running."""
        with self._lock:
            self._filter.configure(**options)

    def save_state(self, path: PathLike) -> None:
        """Write the filter to a file that `load_state` or `load_filter` continues from."""
        with self._lock:
            self._filter.save(path)

    def load_state(self, path: PathLike) -> None:
        """Continue from a saved filter of the same algorithm and length, with its options."""
        loaded, own = load_filter(path), self._filter
        if _kind_of(loaded) != _kind_of(own):
            raise ValueError(
                f"{path} holds {_kind_of(loaded)}, but this block needs {_kind_of(own)}"
            )
        with self._lock:
            self._filter = loaded

    def _begin_run(self) -> None:
        super()._begin_run()
        self._squared_errors, self._updates = 0.0, 0

    def _obey(self, message: pmt.pmt_base) -> None:
        keys = ("reset", "freeze", *LIVE_OPTION_CHECKS, *self._MORE_COMMANDS)
        commands = checks.fields("the command", messages.as_mapping(message), keys)
        with self._lock:
            self._carry_out(commands)

    def _carry_out(self, commands: dict[str, Any]) -> None:
        """All of the commands take effect, or none does."""
        freeze = self._checked_freeze(commands.get("freeze", self._frozen))
        reset = checks.flag("reset", commands.get("reset", False))
        self.configure(**{key: commands[key] for key in LIVE_OPTION_CHECKS if key in commands})
        self._frozen = freeze
        if reset:
            self.reset()

    def _filter_span(
        self, first: int, u: np.ndarray, d: np.ndarray | None, y: np.ndarray, probed: bool = False
    ) -> list[np.ndarray]:
        """Filter the rows of this call from `first` on, stopping to report only if anyone listens.

        If `probed`, returns stacks of the taps in use at each symbol whose number is a multiple of
        the report interval.
        """
        if self._filter.dtype.kind != "c":
            u, d = u.real, None if d is None else d.real
        reporting, done, traced = self._status.is_connected, 0, list[np.ndarray]()
        while done < len(u):
            into = (self._count + first + done) % self._interval
            span = slice(done, min(done + self._interval - into, len(u)) if reporting else len(u))
            wanted = None if d is None else d[span]
            rows = range(-into % self._interval, span.stop - done if probed else 0, self._interval)
            updates = self._filter.updates
            y[span], taps = self._frozen_or_adapting(first + done, u[span], wanted, rows)
            traced += [taps] if probed else []
            done = span.stop
            if reporting:
                self._account(y[span], wanted, self._filter.updates - updates)
                if (self._count + first + done) % self._interval == 0:
                    self._report(self._count + first + done)
        return traced

    def _frozen_or_adapting(
        self, first: int, u: np.ndarray, d: np.ndarray | None, traced: range
    ) -> tuple[np.ndarray, np.ndarray]:
        adaptive = self._filter
        if self._frozen:
            return adaptive.apply(u), np.tile(adaptive.taps, (len(traced), 1))
        result = adaptive.trace(
            u, d, first=traced.start if traced else len(u), interval=traced.step
        )
        for row in adaptive.changes:
            messages.add_tag(self, self.nitems_written(0) + first + row, "change", True)
            self._change.publish({"symbol": self._count + first + row})
        return result

    def _account(self, y: np.ndarray, d: np.ndarray | None, updates: int) -> None:
        errors = (self._filter.constellation.decide(y) if d is None else d) - y.astype(complex)
        self._squared_errors += float(np.sum(np.abs(errors[np.isfinite(errors)]) ** 2))
        self._updates += max(updates, 0)

    def _report(self, symbol: int) -> None:
        self._status.publish(
            {
                "symbol": symbol,
                "taps": self.taps(),
                "mse": self._squared_errors / self._interval,
                "update_rate": self._updates / self._interval,
            }
        )
        self._squared_errors, self._updates = 0.0, 0
