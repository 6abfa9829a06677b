"""A study: a scenario, its length, and the receivers to try on it. A scenario file holds one."""

from contextlib import nullcontext
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

from ... import checks
from ...errors import in_context
from ..filters.base import AdaptiveFilter
from ..filters.catalog import (
    Algorithm,
    any_algorithm,
    checked_options,
    is_told,
    make_filter,
    window_options,
)
from ..filters.isolation import seeded
from ..filters.plugins import OwnAlgorithm, Plugins
from ..filters.window import checked_antennas
from .channel import Channel
from .scenario import Scenario, keys_of, parse_scenario
from .scenario_file import Source, read_description, value_of

VERSION = 1
MAX_RECEIVERS = 16  # as many as a dashboard shows
MAX_SYMBOLS = 10**10  # hours of work: more is taken for a typing mistake
STUDY_KEYS = ("version", "symbols", "warmup", "receivers")
_DEFAULT_RECEIVERS = [
    {"name": "KRR-APSP", "algorithm": "krr_apsp"},
    {"name": "CGRRF", "algorithm": "cgrrf"},
]


def _private(value: Any) -> Any:
    """A copy, unless it is such a thing as a lock or an open file."""
    try:
        return deepcopy(value)
    except (TypeError, ValueError, RuntimeError):
        return value


@dataclass(frozen=True)
class Receiver:
    name: str
    algorithm: Algorithm
    training_length: int | None
    options: dict[str, Any]

    def as_dict(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "options"} | self.options

    @property
    def is_own(self) -> bool:
        return isinstance(self.algorithm, OwnAlgorithm)

    @property
    def is_told(self) -> bool:
        return is_told(self.algorithm)

    def new_filter(self, channel: Channel) -> AdaptiveFilter:
        """With options of its own, so that nothing that it learns reaches another."""
        shared = window_options(self.algorithm, vars(channel.scenario))
        shared["modulation"] = channel.scenario.modulation
        if isinstance(self.algorithm, OwnAlgorithm):
            shared = self.algorithm.mutable_defaults | shared
        options = {key: _private(value) for key, value in (shared | self.options).items()}
        adaptive = make_filter(self.algorithm, channel.signature, channel.view, **options)
        if self.is_told and adaptive.dtype.kind != "c" and not channel.scenario.real:
            raise ValueError("it is told a complex channel, so its dtype cannot be float32")
        return adaptive


@dataclass(frozen=True)
class Study:
    """`warmup` is the symbols at the start that no figure counts. None leaves that to the run.
    So it does for `resolution`, the symbols in each point of a curve, which no file gives."""

    scenario: Scenario
    symbols: int
    receivers: tuple[Receiver, ...]
    warmup: int | None = None
    resolution: int | None = None

    def as_dict(self) -> dict[str, Any]:
        receivers = [receiver.as_dict() for receiver in self.receivers]
        own = {"symbols": self.symbols, "warmup": self.warmup, "receivers": receivers}
        return self.scenario.as_dict() | own

    @property
    def margin(self) -> int:
        """The widest that a receiver has, in chips."""
        windows = (window_options(each.algorithm, each.options) for each in self.receivers)
        return max((int(window.get("margin", 0)) for window in windows), default=0)

    @property
    def has_own_code(self) -> bool:
        return any(receiver.is_own for receiver in self.receivers)

    def stretches(self) -> list[tuple[int, int]]:
        """After the warm-up: the first symbol of each stretch between events, and its end."""
        first = self.warmup or 0
        events = (t for t in self.scenario.event_times() if first < t < self.symbols)
        edges = [first, *events, self.symbols]
        return list(zip(edges, edges[1:]))


def checked_training_length(length: Any) -> int | None:
    return None if length is None else checks.integer("training_length", length, 0)


def _parse_receiver(item: Any, scenario: Scenario, plugins: Plugins | None) -> Receiver:
    algorithm = any_algorithm(value_of(item, "algorithm", "krr_apsp"), plugins or {})
    options = checked_options(algorithm, item, ("name", "algorithm", "training_length"))
    options.pop("algorithm", None)
    if "modulation" in options:
        raise ValueError("modulation is every user's, so it belongs at the top of the scenario")
    if checked_antennas(window_options(algorithm, options).get("antennas", 1)) > scenario.antennas:
        raise ValueError(
            f"it has {options['antennas']} antennas, but the scenario has {scenario.antennas}; "
            "set antennas at the top"
        )
    usual_name = algorithm if isinstance(algorithm, str) else algorithm.name
    name = checks.label("name", options.pop("name", usual_name))
    training_length = checked_training_length(options.pop("training_length", None))
    options.setdefault("dtype", "float32" if scenario.real else "complex64")
    return Receiver(name, algorithm, training_length, options)


def _parse_receivers(items: Any, scenario: Scenario, plugins: Plugins | None) -> list[Receiver]:
    if not isinstance(items, (list, tuple)) or not 1 <= len(items) <= MAX_RECEIVERS:
        raise ValueError(f"receivers must be a list of 1 to {MAX_RECEIVERS} mappings")
    channel, receivers = Channel(scenario), {}
    for number, item in enumerate(items, 1):
        with in_context(f"receiver {number}"):
            receiver = _parse_receiver(item, scenario, plugins)
            with seeded(0) if receiver.is_own else nullcontext():
                receiver.new_filter(channel)  # checks the options' values
        if receiver.name in receivers:
            raise ValueError(f"two receivers are named {receiver.name!r}; give each its own name")
        receivers[receiver.name] = receiver
    return list(receivers.values())


def parse_study(
    description: Any, plugins: Plugins | None = None, *, receivers: bool = True
) -> Study:
    """A receiver's `algorithm` may name one of the `plugins`. Without `receivers` they are left
    out, unread, so that nothing is compiled and no plugin is needed."""
    # A later version may have other keys, so its number is the more useful complaint.
    version = checks.integer("version", value_of(description, "version", VERSION), 1)
    if version > VERSION:
        raise ValueError(f"this is scenario version {version}; upgrade gr-dscdma to read it")
    given = checks.fields("the scenario", description, [*STUDY_KEYS, *keys_of(Scenario)])
    symbols = checks.integer("symbols", given.get("symbols", 2000), 1, MAX_SYMBOLS)
    if (warmup := given.get("warmup")) is not None:
        warmup = checks.integer("warmup", warmup, 0, symbols - 1)
    scenario = parse_scenario({key: given[key] for key in keys_of(Scenario) if key in given})
    items = given.get("receivers", _DEFAULT_RECEIVERS)
    entries = _parse_receivers(items, scenario, plugins) if receivers else []
    return Study(scenario, symbols, tuple(entries), warmup)


def load_study(source: Source, plugins: Plugins | None = None, *, receivers: bool = True) -> Study:
    """From a scenario file, or from a mapping of the same keys."""
    description = read_description(source)
    with nullcontext() if description is source else in_context(source):
        return parse_study(description, plugins, receivers=receivers)
