"""What a sweep's keys and values mean, and the study at each of its points."""

import itertools
import math
import re
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..dsp.codes import family_like
from ..dsp.constellation import constellation
from ..dsp.filters.catalog import option_names
from ..dsp.simulation.channel import Channel
from ..dsp.simulation.scenario import MAX_JAMMERS, MAX_USERS, Jammer, Scenario, User, keys_of
from ..dsp.simulation.study import Receiver, Study, parse_study
from ..formats.yaml_text import parse_yaml

MAX_POINTS = 1000  # each one's curves must fit in memory
# A least-squares filter is within 3 dB of its goal after 2 symbols for each tap, and within 1 dB
# after 5 (Reed, Mallett and Brennan).
_WARMUP_PER_TAP, _LEAST_WARMUP = 5, 200
_SHARED_OPTIONS = ("modulation", "antennas")  # of the scenario, that filters take too
_DERIVED = ("users", "code_length", "interferer_db", "ebn0_db")
# These count only against the wanted user's, so a sweep that set them for all would show nothing.
_RELATIVE = ("amplitude", "delay", "join", "leave", "active")
_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*"
_RANGE = re.compile(f"(?:^|(?<=,)){_NUMBER}:(?:{_NUMBER}:)?{_NUMBER}(?=,|$)")

Point = dict[str, Any]


class Target(NamedTuple):
    """What a key sets: `field` of the top level, or of some `members` of one of its lists."""

    field: str
    group: str | None = None
    members: slice | tuple[int, ...] = slice(None)

    def among(self, items: list[Any]) -> list[Any]:
        if isinstance(self.members, slice):
            return items[self.members]
        return [items[place] for place in self.members if place < len(items)]


def _options_of(receiver: Receiver) -> list[str]:
    """A class that takes any option has those that the scenario gives it."""
    names = ["training_length", *option_names(receiver.algorithm), *receiver.options]
    return [name for name in dict.fromkeys(names) if name != "modulation"]


def _targets(study: Study, has_interferers: bool) -> dict[str, Target]:
    """By key. A later one takes a key from an earlier one, so that a class keeps its options."""
    user_keys, jammer_keys = ([k for k in keys_of(kind) if k != "name"] for kind in (User, Jammer))
    scenario, others = study.scenario, slice(1, None)
    targets = {key: Target(key, "jammers") for key in jammer_keys if scenario.jammers}
    for key in user_keys:
        is_relative = key in _RELATIVE and has_interferers
        targets[key] = Target(key, "users", others if is_relative else slice(None))
        targets[f"users.{key}"] = Target(key, "users")
        targets |= {f"interferers.{key}": Target(key, "users", others)} if has_interferers else {}
    targets |= {f"jammers.{key}": Target(key, "jammers") for key in jammer_keys if scenario.jammers}
    targets |= {key: Target(key) for key in (*keys_of(Scenario), "symbols", "warmup", *_DERIVED)}
    options = [_options_of(receiver) for receiver in study.receivers]
    for key in {*itertools.chain(*options)} - {
        *_SHARED_OPTIONS,
        "snr_db",
        "users",
        "interferer_db",
    }:
        holders = tuple(place for place, names in enumerate(options) if key in names)
        targets[key] = Target(key, "receivers", holders)
    for group, keys in (("jammers", jammer_keys), ("users", user_keys)):
        for place, emitter in enumerate(getattr(scenario, group)):
            targets |= {f"{emitter.name}.{key}": Target(key, group, (place,)) for key in keys}
    for place, (receiver, keys) in enumerate(zip(study.receivers, options)):
        targets |= {f"{receiver.name}.{key}": Target(key, "receivers", (place,)) for key in keys}
    return targets


def _spelled(key: object, targets: Mapping[str, Target]) -> str:
    try:
        return checks.choice("a key of the sweep", key, targets)
    except ValueError:  # complain again, without listing every key of every name
        owner, dot, _ = str(key).strip().rpartition(".")
        owners = {name.rpartition(".")[0]: None for name in targets if "." in name}
        start = checks.choice(f"the name in the sweep's {key}", owner, owners) if dot else ""
        alike = sorted(name for name in targets if name.rpartition(".")[0] == start)
        return checks.choice("a key of the sweep", key, alike)


def _expanded(match: re.Match[str]) -> str:
    """In exact fractions, so that 0:0.1:0.3 ends at 0.3."""
    first, step, last = (Fraction(number or 1) for number in match.groups())
    if not step or not 0 <= (last - first) / step < MAX_POINTS:
        raise ValueError(
            f"the range {match[0].strip()} must have 1 to {MAX_POINTS} values; write it as "
            "FIRST:STEP:LAST, such as 0:2:10"
        )
    if step > last - first > 0 and match[2]:
        raise ValueError(
            f"the range {match[0].strip()} has one value; the order is FIRST:STEP:LAST"
        )
    values = (first + step * n for n in range(math.floor((last - first) / step) + 1))
    return ",".join(
        map(str, map(int if first.denominator == step.denominator == 1 else float, values))
    )


def _values(key: str, given: object) -> list[Any]:
    """Text is as on the command line: values and ranges, with commas between."""
    if isinstance(given, str):
        given = parse_yaml(f"[{_RANGE.sub(_expanded, given)}]")
    if not isinstance(given, (list, tuple, range, np.ndarray)) or not len(given):
        raise ValueError(f"the sweep of {key} must be a list of values")
    if len(given) > MAX_POINTS:
        raise ValueError(f"the sweep has more than the limit of {MAX_POINTS} points")
    return [value.item() if isinstance(value, np.generic) else value for value in given]


class Sweep:
    """`points` is the grid of the `axes`, which map keys to values. The last key varies fastest."""

    def __init__(self, study: Study, axes: object) -> None:
        if not isinstance(axes, Mapping):
            raise ValueError(f"the sweep must map keys to values, not be {checks.brief(axes)}")
        counts_users = any(str(key).strip().lower() == "users" for key in axes)
        self._study, known = study, _targets(study, counts_users or len(study.scenario.users) > 1)
        values = {_spelled(key, known): _values(key, given) for key, given in axes.items()}
        if len(values) < len(axes):
            raise ValueError("the sweep gives a key twice, in different letter case")
        if {"snr_db", "ebn0_db"} <= values.keys():
            raise ValueError("sweep snr_db or ebn0_db, since each sets the other")
        if math.prod(map(len, values.values())) > MAX_POINTS:
            raise ValueError(f"the sweep has more than the limit of {MAX_POINTS} points")
        self.targets = {key: known[key] for key in values}
        self.points = [dict(zip(values, each)) for each in itertools.product(*values.values())]
        self.studies = [self._study_at(point) if point else study for point in self.points]

    def _study_at(self, point: Point) -> Study:
        description = self._study.as_dict()
        for entry in description["receivers"]:  # the default follows `real`, which may be swept
            if str(entry["dtype"]) == ("float32" if description["real"] else "complex64"):
                del entry["dtype"]
        for key in sorted(point, key=self._turn):
            _set(description, key, self.targets[key], point[key])
        varied = parse_study(description)
        return varied if varied.warmup is not None else replace(varied, warmup=_warmup(varied))

    def _turn(self, key: str) -> int:
        """Users are added first, one name's key beats the general one, and what is derived from
        others is set last."""
        if key in ("users", "jammers"):
            return 0
        return 3 if key in _DERIVED else 2 if "." in key else 1


def _set(description: dict[str, Any], key: str, target: Target, value: Any) -> None:
    users = description["users"]
    if target.group:
        members = target.among(description[target.group])
        for member in members:
            member[target.field] = value
        if target[:2] == ("code", "users") and len(members) > 1:
            for member in members[1:]:  # or they would all have the same one
                member["code"] = family_like(value)
    elif key == "users":
        _resize(users, checks.integer(key, value, 1, MAX_USERS), "added")
    elif key == "jammers":
        _resize(description[key], checks.integer(key, value, 0, MAX_JAMMERS), "added jammer")
    elif key == "interferer_db":
        for user in users[1:]:
            gain = 10 ** (checks.number(key, value, -100, 100) / 20)
            user["amplitude"] = users[0]["amplitude"] * gain
    elif key == "ebn0_db":
        bits = constellation(description["modulation"]).bits_per_symbol
        description["snr_db"] = checks.number(key, value, -60, np.inf) + 10 * np.log10(2 * bits)
    elif key == "code_length":
        for user in (each for each in users if "code" in each):
            user["code"] = _with_length(user["code"], checks.integer(key, value, 1))
    else:
        description[key] = value


def _resize(emitters: list[dict[str, Any]], count: int, name: str) -> None:
    """Newcomers copy the last one, with codes of their own."""
    model = {key: value for last in emitters[-1:] for key, value in last.items() if key != "code"}
    emitters[count:] = [model | {"name": f"{name} {n + 1}"} for n in range(len(emitters), count)]


def _with_length(code: Any, length: int) -> str:
    """The code or the family of the same kind that has so many chips."""
    match = re.fullmatch(r"([a-z]+)\d+(:\d+)?", code) if isinstance(code, str) else None
    if not match:
        raise ValueError(
            "a sweep of code_length needs codes that come in several lengths, such as random31 or "
            f"gold5, not {checks.brief(code)}"
        )
    kind, index = match[1], match[2] or ""
    if kind in ("random", "zc"):
        return f"{kind}{length}{index}"
    period = length if kind == "walsh" else length + 1
    if period & (period - 1):
        raise ValueError(
            f"{kind} codes have 2^n{'' if kind == 'walsh' else ' − 1'} chips, so none has "
            f"{length}; random codes, such as random31, come in any length"
        )
    return f"{kind}{period.bit_length() - 1}{index}"


def _warmup(study: Study) -> int:
    """The longest training. A receiver that always trains, or never does, gets time to converge."""
    taps = Channel(study.scenario, margin=study.margin).window.taps
    converged = max(_WARMUP_PER_TAP * taps, _LEAST_WARMUP)
    # Our detectors that are told the channel have nothing to learn.
    learners = (each for each in study.receivers if each.is_own or not each.is_told)
    lengths = (study.scenario.signalling.training(each.training_length) or 0 for each in learners)
    half = study.symbols // 2
    return max((n if 0 < n < study.symbols else min(converged, half) for n in lengths), default=0)
