"""A scenario file: a scenario, its length, and the receivers to try on it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ... import checks
from ...formats.files import PathLike, read_text
from ...formats.yaml_text import parse_yaml
from ..filters.catalog import checked_algorithm, make_filter, option_names
from .channel import Channel
from .scenario import Scenario, keys_of, parse_scenario

VERSION = 1
MAX_RECEIVERS = 16
MAX_SYMBOLS = 10**10
_MOST_BYTES = 1 << 20
_DEFAULT_RECEIVERS = [
    {"name": "KRR-APSP", "algorithm": "krr_apsp"},
    {"name": "CGRRF", "algorithm": "cgrrf"},
]


@dataclass(frozen=True)
class Receiver:
    name: str
    algorithm: str
    training_length: int | None
    options: dict[str, Any]

    def as_dict(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "options"} | self.options


@dataclass(frozen=True)
class Study:
    scenario: Scenario
    symbols: int
    receivers: tuple[Receiver, ...]

    def as_dict(self) -> dict[str, Any]:
        receivers = [receiver.as_dict() for receiver in self.receivers]
        return self.scenario.as_dict() | {"symbols": self.symbols, "receivers": receivers}

    def stretches(self) -> list[tuple[int, int]]:
        """The first symbol of each stretch between events, and the one after its last."""
        edges = [0, *(t for t in self.scenario.event_times() if t < self.symbols), self.symbols]
        return list(zip(edges, edges[1:]))


def checked_training_length(length: Any) -> int | None:
    return None if length is None else checks.integer("training_length", length, 0)


def _parse_receiver(item: Any, channel: Channel) -> Receiver:
    named = item.items() if isinstance(item, Mapping) else []
    algorithm = next((v for k, v in named if str(k).strip().lower() == "algorithm"), "krr_apsp")
    algorithm = checked_algorithm(algorithm)
    keys = ["name", "algorithm", "training_length", *option_names(algorithm)]
    options = checks.fields(algorithm, item, keys)
    options.pop("algorithm", None)
    name = checks.label("name", options.pop("name", algorithm))
    training_length = checked_training_length(options.pop("training_length", None))
    options.setdefault("dtype", "float32" if channel.scenario.real else "complex64")
    make_filter(algorithm, channel.signature, **options)
    return Receiver(name, algorithm, training_length, options)


def parse_study(description: Any) -> Study:
    keys = ["version", "symbols", "receivers", *keys_of(Scenario)]
    # A later version may have other keys, so its number is the more useful complaint.
    for key, version in description.items() if isinstance(description, Mapping) else []:
        if (
            str(key).strip().lower() == "version"
            and checks.integer("version", version, 1) > VERSION
        ):
            raise ValueError(f"this is scenario version {version}; upgrade gr-dscdma to read it")
    given = checks.fields("the scenario", description, keys)
    given.pop("version", None)
    symbols = checks.integer("symbols", given.pop("symbols", 2000), 1, MAX_SYMBOLS)
    items = given.pop("receivers", _DEFAULT_RECEIVERS)
    scenario = parse_scenario(given)
    if not isinstance(items, (list, tuple)) or not 1 <= len(items) <= MAX_RECEIVERS:
        raise ValueError(f"receivers must be a list of 1 to {MAX_RECEIVERS} mappings")
    channel, receivers = Channel(scenario), {}
    for number, item in enumerate(items, 1):
        try:
            receiver = _parse_receiver(item, channel)
        except ValueError as error:
            raise ValueError(f"receiver {number}: {error}") from None
        if receiver.name in receivers:
            raise ValueError(f"two receivers are named {receiver.name!r}; give each its own name")
        receivers[receiver.name] = receiver
    return Study(scenario, symbols, tuple(receivers.values()))


def load_study(path: PathLike) -> Study:
    text = read_text(path, _MOST_BYTES)
    try:
        if (description := parse_yaml(text)) is None:
            raise ValueError("the file is empty")
        return parse_study(description)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
