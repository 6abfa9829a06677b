"""A scenario: who transmits, how strongly, and when. docs/reference/scenarios.md has the keys."""

import dataclasses
import zlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ... import checks
from ...errors import in_context
from ..codes import MAX_CODE_LENGTH, as_code, code_names, family_like
from ..constellation import constellation
from ..filters.window import checked_antennas
from ..sequences import checked_seed
from ..signalling import Signalling, checked_pilots
from .responses import MAX_PATHS, checked_responses

# Far beyond any study that we know of, so that a slip of the finger cannot fill the memory.
MAX_USERS = 256
MAX_JAMMERS = 16
MAX_FADING_PATHS = 1024  # of all users together
RANDOM = "random"
FRACTIONAL = "fractional"  # a random delay that is not a whole number of chips
_NARROWEST_NOISE = 0.01  # cycles a chip: its filter is then 1601 chips long


@dataclass(frozen=True)
class Emitter:
    name: str
    amplitude: float = 1.0
    doppler: float = 0.0  # largest Doppler shift of Rayleigh fading, in cycles a symbol
    join: int = 0
    leave: int | None = None
    active: bool = True
    direction: Any = None  # degrees from broadside or "random"; a user may have one for each path

    def is_on(self, symbol: int) -> bool:
        """Before symbol 0, where the first margin lies, all is as at that symbol."""
        has_joined = self.join <= max(symbol, 0)
        return self.active and has_joined and (self.leave is None or symbol < self.leave)

    @property
    def is_scattered(self) -> bool:
        """It comes from all around, and so fades independently at each antenna."""
        return bool(self.doppler) and self.direction is None

    def bearings(self) -> list[float]:
        """The directions that it comes from, once they are drawn; a scattered one has none."""
        given = self.direction if isinstance(self.direction, tuple) else [self.direction or 0.0]
        return [] if self.is_scattered else sorted(set(given))

    def key(self, seed: int) -> int:
        """64 bits that seed this emitter alone, so that others can come and go."""
        return (zlib.crc32(self.name.encode()) or 1) << 32 | seed


@dataclass(frozen=True)
class User(Emitter):
    code: Any = "gold5"  # a name, a family to draw from, or chips
    delay: Any = 0  # chips, "random" or "fractional"
    phase: Any = 0.0  # radians, or "random"
    multipath: tuple[complex, ...] = (1,)
    frequency_offset: float = 0.0  # cycles a symbol
    shadowing_db: float = 0.0  # the standard deviation of its power from run to run
    profile_db: Any = None  # the mean power of each path, which is then drawn for each run
    path_delays: Any = None  # chips after `delay`; without them, paths are a chip apart
    channel: Any = None  # `Responses`, of which each run draws one
    hold: int | None = None  # symbols, after which the next of those responses takes over

    @property
    def paths(self) -> int:
        return len(self.channel[0][0] if self.channel else self.profile_db or self.multipath)

    @property
    def is_scattered(self) -> bool:
        """It differs from antenna to antenna in a way that no direction describes."""
        if self.channel:
            return len(self.channel[0]) > 1
        return bool(self.doppler or self.profile_db) and self.direction is None

    @property
    def directions(self) -> tuple[Any, ...]:
        """Of each path."""
        is_listed = isinstance(self.direction, tuple)
        return self.direction if is_listed else (self.direction,) * self.paths


@dataclass(frozen=True)
class Jammer(Emitter):
    frequency: float = 0.0  # cycles a chip
    sweep: float = 0.0  # cycles a chip that the frequency rises by in a period, about `frequency`
    duty: float = 1.0  # the part of each period for which it is on
    period: int = 1000  # chips
    bandwidth: float = 0.0  # cycles a chip. Above 0 it is Gaussian noise, which is white at 1

    @property
    def is_tone(self) -> bool:
        return not (self.sweep or self.duty < 1 or self.bandwidth)


@dataclass(frozen=True)
class Scenario:
    """The first user is the wanted one."""

    users: tuple[User, ...]
    jammers: tuple[Jammer, ...] = ()
    snr_db: float = 15.0
    seed: int = 0
    asynchrony: str = "delayed"
    real: bool = False
    modulation: str = "bpsk"  # of every user
    antennas: int = 1  # in a line, half a wavelength apart
    pilots: int = 0  # the wanted user's symbols from one pilot to the next
    differential: bool = False

    @property
    def signalling(self) -> Signalling:
        return Signalling(self.pilots, self.differential)

    @property
    def emitters(self) -> tuple[Emitter, ...]:
        return (*self.users, *self.jammers)

    @property
    def noise_variance(self) -> float:
        """σ², in each real dimension."""
        return self.users[0].amplitude ** 2 * 10 ** (-self.snr_db / 10)

    def active_names(self, symbol: int) -> list[str]:
        return [emitter.name for emitter in self.emitters if emitter.is_on(symbol)]

    def event_times(self) -> list[int]:
        """Symbols after the first at which somebody joins or leaves."""
        return sorted({t for e in self.emitters if e.active for t in (e.join, e.leave) if t})

    def as_dict(self) -> dict[str, Any]:
        """What `parse_scenario` reads, in types that JSON can hold."""
        users = [vars(u) | {"multipath": [str(tap) for tap in u.multipath]} for u in self.users]
        for user in users:
            if np.iscomplexobj(user["code"]):
                user["code"] = [str(chip) for chip in user["code"]]
            if user["channel"]:
                user["channel"] = [[list(map(str, row)) for row in x] for x in user["channel"]]
        return vars(self) | {"users": users, "jammers": [dict(vars(j)) for j in self.jammers]}


def keys_of(kind: type) -> list[str]:
    return [field.name for field in dataclasses.fields(kind)]


def _is_random(value: Any, word: str = RANDOM) -> bool:
    return isinstance(value, str) and value.strip().lower() == word


def _code_length(code: Any) -> int:
    return len(as_code(code_names(code)[0] if isinstance(code, str) else code))


def _checked_direction(direction: Any) -> Any:
    return RANDOM if _is_random(direction) else checks.number("direction", direction, -90, 90)


def _checked_directions(given: Any, paths: int) -> Any:
    if not (paths and isinstance(given, (list, tuple, np.ndarray))):
        return None if given is None else _checked_direction(given)
    if len(given) != paths:
        raise ValueError(f"direction must be one value, or one for each of {paths} multipath taps")
    return tuple(map(_checked_direction, given))


def _emitter_fields(given: Emitter, paths: int = 0) -> dict[str, Any]:
    join = checks.integer("join", given.join, 0)
    numbered = isinstance(given.name, int) and not isinstance(given.name, bool)
    return {
        "name": checks.label("name", str(given.name) if numbered else given.name),
        "amplitude": checks.number("amplitude", given.amplitude, 0, 1e6),
        "doppler": checks.number("doppler", given.doppler, 0, 0.5),
        "join": join,
        "leave": None if given.leave is None else checks.integer("leave", given.leave, join + 1),
        "active": checks.flag("active", given.active),
        "direction": _checked_directions(given.direction, paths),
    }


def _checked_delay(delay: Any, length: int) -> Any:
    for word in (RANDOM, FRACTIONAL):
        if _is_random(delay, word):
            return word
    try:
        chips = checks.number("delay", delay, 0, np.nextafter(length, 0))
    except ValueError:
        raise ValueError(
            f"delay must be {RANDOM}, {FRACTIONAL}, or a number of chips from 0 to under {length}, "
            f"not {checks.brief(delay)}"
        ) from None
    return chips if chips % 1 else int(chips)


def _numbers(name: str, given: Any, low: float, high: float) -> tuple[float, ...] | None:
    if given is None:
        return None
    values = (x if x.imag else x.real for x in checks.vector(name, given, MAX_PATHS).tolist())
    return tuple(checks.number(f"each of {name}", value, low, high) for value in values)


def _checked_paths(given: User) -> User:
    multipath = checks.vector("multipath", given.multipath, MAX_PATHS)
    if not np.linalg.norm(multipath):
        raise ValueError("multipath must have a tap that is not zero")
    user = replace(
        given,
        multipath=tuple(multipath.tolist()),
        profile_db=_numbers("profile_db", given.profile_db, -200, 200),
        path_delays=_numbers("path_delays", given.path_delays, 0, MAX_PATHS - 1),
        channel=None if given.channel is None else checked_responses(given.channel),
        hold=None if given.hold is None else checks.integer("hold", given.hold, 1),
    )
    if (user.multipath != (1,)) + bool(user.profile_db) + bool(user.channel) > 1:
        raise ValueError("multipath, profile_db and channel each give the paths, so choose one")
    if user.path_delays and len(user.path_delays) != user.paths:
        raise ValueError(f"path_delays must have a delay for each of the {user.paths} paths")
    if user.hold and not user.channel:
        raise ValueError("hold is for a channel of your own, and there is none")
    if user.channel and user.doppler:
        raise ValueError("a channel of your own has no doppler; with hold, it changes in time")
    if user.channel and user.is_scattered and user.direction is not None:
        raise ValueError("a channel that gives each antenna's response has no direction")
    return user


def _checked_user(given: User) -> User:
    length = _code_length(given.code)
    if isinstance(given.code, str):
        names = code_names(given.code)
        code: Any = names[0] if len(names) == 1 else names[0].partition(":")[0]
    else:
        chips = checks.vector("code", given.code, MAX_CODE_LENGTH)
        code = tuple((chips if chips.imag.any() else chips.real).tolist())
    user, phase = _checked_paths(given), given.phase
    return replace(
        user,
        **_emitter_fields(given, user.paths),
        code=code,
        delay=_checked_delay(given.delay, length),
        phase=RANDOM if _is_random(phase) else checks.number("phase", phase, -1e3, 1e3),
        shadowing_db=checks.number("shadowing_db", given.shadowing_db, 0, 20),
        frequency_offset=checks.number("frequency_offset", given.frequency_offset, -16, 16),
    )


def _checked_jammer(given: Jammer) -> Jammer:
    jammer = Jammer(
        **_emitter_fields(given),
        frequency=checks.number("frequency", given.frequency, -0.5, 0.5),
        sweep=checks.number("sweep", given.sweep, -1, 1),
        duty=checks.number("duty", given.duty, 0, 1, above_low=True),
        period=checks.integer("period", given.period, 2, 10**9),
        bandwidth=checks.number("bandwidth", given.bandwidth, 0, 1),
    )
    if 0 < jammer.bandwidth < _NARROWEST_NOISE:
        raise ValueError(f"bandwidth must be from {_NARROWEST_NOISE} to 1, or 0 for a tone")
    if jammer.bandwidth and (jammer.sweep or jammer.duty < 1):
        raise ValueError("a jammer with a bandwidth is steady noise, so it has no sweep or duty")
    return jammer


def _parse_list(items: Any, kind: type, check: Any, fewest: int, most: int) -> tuple[Any, ...]:
    what = kind.__name__.lower()
    if not isinstance(items, (list, tuple)) or not fewest <= len(items) <= most:
        raise ValueError(
            f"{what}s must be a list of {fewest} to {most} mappings, one for each {what}"
        )
    parsed: list[Any] = []
    for number, item in enumerate(items, 1):
        given = checks.fields(f"{what} {number}", item, [*keys_of(kind), "count"])
        with in_context(f"{what} {number}"):
            count = checks.integer("count", given.pop("count", 1), 1, most - len(parsed))
            for copy in range(count):
                if parsed and kind is User:
                    given.setdefault("code", family_like(parsed[0].code))
                own = {"name": given.get("name", f"{what} {len(parsed) + 1}")}
                if count > 1 and "name" in given:
                    own["name"] = f"{given['name']} {copy + 1}"
                if copy and kind is User:  # each needs a code of its own
                    own["code"] = family_like(parsed[-1].code)
                parsed.append(check(kind(**given | own)))
    return tuple(parsed)


def parse_scenario(description: Any) -> Scenario:
    """Check a mapping of the scenario's keys."""
    given = Scenario(
        **{"users": (), **checks.fields("the scenario", description, keys_of(Scenario))}
    )
    scenario = Scenario(
        users=_parse_list(given.users, User, _checked_user, 1, MAX_USERS),
        jammers=_parse_list(given.jammers, Jammer, _checked_jammer, 0, MAX_JAMMERS),
        snr_db=checks.number("snr_db", given.snr_db, -60, np.inf),
        seed=checked_seed(given.seed),
        asynchrony=checks.choice("asynchrony", given.asynchrony, ("delayed", "rotated")),
        real=checks.flag("real", given.real),
        modulation=constellation(given.modulation).name,
        antennas=checked_antennas(given.antennas),
        pilots=checked_pilots(given.pilots),
        differential=checks.flag("differential", given.differential),
    )
    if scenario.real and scenario.antennas > 1:
        raise ValueError("real keeps only the real part, but antennas differ in phase")
    if scenario.real and scenario.modulation != "bpsk":
        raise ValueError(f"real keeps only the real part, so it cannot carry {scenario.modulation}")
    names = [emitter.name for emitter in scenario.emitters]
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"the name {name!r} is used twice")
    if len(lengths := {_code_length(user.code) for user in scenario.users}) > 1:
        raise ValueError(f"every user's code must have the same length, not {sorted(lengths)}")
    for user in scenario.users:
        if user.channel and 1 < len(user.channel[0]) < scenario.antennas:
            raise ValueError(
                f"the channel of {user.name} has {len(user.channel[0])} antennas, but the scenario "
                f"has {scenario.antennas}"
            )
    moving = (user for user in scenario.users if user.doppler or user.hold)
    fading = sum(user.paths - user.multipath.count(0) for user in moving)
    if fading > MAX_FADING_PATHS:
        raise ValueError(f"at most {MAX_FADING_PATHS} paths can fade, not {fading}")
    if not scenario.users[0].amplitude:
        raise ValueError("the wanted user's amplitude must be above 0: the SNR refers to it")
    resolve(scenario)  # finds a family that has run out of codes
    return scenario


def _drawn_direction(emitter: Emitter, seed: int) -> Any:
    """Uniform in its sine, so that every step of phase along the array is as likely."""
    is_listed = isinstance(emitter.direction, tuple)
    if RANDOM not in (given := emitter.direction if is_listed else (emitter.direction,)):
        return emitter.direction
    sines = np.random.default_rng([emitter.key(seed), 2]).uniform(-1, 1, len(given))
    angles = np.degrees(np.arcsin(sines)).tolist()
    drawn = tuple(angle if each == RANDOM else each for each, angle in zip(given, angles))
    return drawn if is_listed else drawn[0]


def resolve(scenario: Scenario) -> Scenario:
    """Draw what the scenario leaves to chance. No drawn code is one that another user has."""
    taken = {user.code for user in scenario.users}
    length = _code_length(scenario.users[0].code)
    users = []
    for user in scenario.users:
        chance = np.random.default_rng(user.key(scenario.seed))
        delay: float = int(chance.integers(length))
        phase, code = chance.uniform(0, 2 * np.pi), user.code
        if isinstance(code, str) and ":" not in code:
            family = code_names(code)
            free = (family[i] for i in chance.permutation(len(family)) if family[i] not in taken)
            if (code := next(free, None)) is None:
                raise ValueError(
                    f"{user.code} has only {len(family)} codes of {length} chips; give the other "
                    f"users a larger family, such as random{length}"
                )
            taken.add(code)
        if user.delay == FRACTIONAL:  # drawn last, so that the other draws stay as they are
            delay += chance.random()
        users.append(
            replace(
                user,
                code=code,
                delay=delay if user.delay in (RANDOM, FRACTIONAL) else user.delay,
                phase=phase if user.phase == RANDOM else user.phase,
                direction=_drawn_direction(user, scenario.seed),
            )
        )
    jammers = (replace(j, direction=_drawn_direction(j, scenario.seed)) for j in scenario.jammers)
    return replace(scenario, users=tuple(users), jammers=tuple(jammers))
