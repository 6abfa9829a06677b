"""Spreading codes by name, such as gold5:3, or as vectors of chips; and the table of families."""

import math
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from .. import checks
from . import code_generators as generators

MAX_CODE_LENGTH = 4095
_LISTED_RANDOM_CODES = 256  # one for each user of the largest scenario
_MOST_INDEX = 10**9 - 1
_NAME = re.compile(r"([a-z]+)(\d{1,4})?(?:\s*:\s*([-+]?\d{1,9}))?")


@dataclass(frozen=True)
class SignalDefaults:
    """How a code is sent, unless the user says otherwise."""

    chip_rate: float = 1e6  # Hz
    pulse: str = "rrc"
    carrier_offset: float = 0.0  # Hz from the centre of its system's band


@dataclass(frozen=True)
class _Family:
    indices: Sequence[int]
    chips: Callable[[int], np.ndarray]
    signal: Callable[[int], SignalDefaults] = lambda index: SignalDefaults()


def _l1_coarse_acquisition(first: int, last: int) -> _Family:
    signal = SignalDefaults(1.023e6, "rectangular")
    return _Family(range(first, last + 1), generators.coarse_acquisition, lambda prn: signal)


_FIXED_FAMILIES = {
    "gps": _l1_coarse_acquisition(1, 32),
    "sbas": _l1_coarse_acquisition(120, 158),
    "qzss": _l1_coarse_acquisition(183, 202),
    "glonass": _Family(
        range(-7, 7),
        lambda channel: generators.glonass(),
        lambda channel: SignalDefaults(511e3, "rectangular", 562.5e3 * channel),  # in L1
    ),
    "barker": _Family(tuple(generators.BARKER), generators.barker),
}
# Families with a number in their name: what it is, and its values.
_SIZED_FAMILIES: dict[str, tuple[str, Sequence[int]]] = {
    "gold": ("degree", tuple(generators.PREFERRED_PAIRS)),
    "mseq": ("degree", range(2, 13)),
    "walsh": ("degree", range(1, 12)),
    "kasami": ("degree", (4, 6, 8, 10, 12)),
    "zc": ("length", range(2, MAX_CODE_LENGTH + 1)),
    "random": ("length", range(1, MAX_CODE_LENGTH + 1)),
}


def _check_among(what: str, value: int, values: Sequence[int]) -> None:
    if values[-1] - values[0] == len(values) - 1:
        checks.integer(what, value, values[0], values[-1])
    elif value not in values:
        listed = ", ".join(map(str, values[:-1][:8])) + ", ..." * (len(values) > 9)
        raise ValueError(f"{what} must be {listed} or {values[-1]}, not {value}")


def _refuse_multiple_of_four(degree: int) -> None:
    if degree % 4 == 0:
        raise ValueError(
            f"degree {degree} has no preferred pair, and so no Gold family: "
            "none exists when the degree is a multiple of 4"
        )


@cache
def _sized_family(kind: str, size: int) -> _Family:
    meaning, sizes = _SIZED_FAMILIES[kind]
    if kind == "gold":
        _refuse_multiple_of_four(size)
    _check_among(f"the {meaning} of a {kind} family", size, sizes)
    if kind == "gold":
        pair = generators.PREFERRED_PAIRS[size]
        return _Family(range(2**size + 1), partial(generators.gold, pair))
    if kind == "mseq":
        polynomials = generators.primitive_polynomials(size)
        return _Family(range(len(polynomials)), lambda k: generators.m_sequence(polynomials[k]))
    if kind == "zc":
        roots = [root for root in range(1, size) if math.gcd(root, size) == 1]
        return _Family(roots, partial(generators.zadoff_chu, size))
    if kind == "random":
        return _Family(range(_MOST_INDEX + 1), partial(generators.random, size))
    bits, chips = (size, generators.walsh) if kind == "walsh" else (size // 2, generators.kasami)
    return _Family(range(2**bits), partial(chips, size))


def _match(name: object) -> re.Match[str] | None:
    match = _NAME.fullmatch(name.strip().lower()) if isinstance(name, str) else None
    is_known = match and match[1] in (_SIZED_FAMILIES if match[2] else _FIXED_FAMILIES)
    return match if is_known else None


def is_code_name(text: str) -> bool:
    """Whether it is spelled like a code or a family. Its numbers may still be out of range."""
    return bool(_match(text))


def _parse(name: object) -> tuple[str, _Family, int | None]:
    """The family's proper spelling, the family, and the index given, if any."""
    if not (match := _match(name)):
        raise ValueError(
            f"unknown code {checks.brief(name)}: spell a code like gold5:3, mseq7:0, walsh4:3, "
            "kasami6:1, zc31:3, random31:7, barker:11, gps:26, sbas:120, qzss:194 or glonass:-3, "
            "and a family like gold5 or gps"
        )
    kind, size, index = match.groups()
    spelled = f"{kind}{int(size)}" if size else kind
    family = _sized_family(kind, int(size)) if size else _FIXED_FAMILIES[kind]
    if index is None:
        return spelled, family, None
    _check_among(f"the index of a {spelled} code", int(index), family.indices)
    return spelled, family, int(index)


def code_names(name: str) -> list[str]:
    """The proper spelling of one code, or of every code in a family."""
    spelled, family, index = _parse(name)
    listed = family.indices[: _LISTED_RANDOM_CODES if spelled.startswith("random") else None]
    return [f"{spelled}:{i}" for i in (listed if index is None else [index])]


def spreading_code(name: str) -> np.ndarray:
    """The unit-norm chips of a code such as "gold5:3" (degree 5, index 3) or "gps:26" (PRN 26).

    They are real, except in the Zadoff-Chu families.
    """
    spelled, family, index = _parse(name)
    if index is None:
        example = family.indices[:4][-1]
        raise ValueError(f"{name!r} is a family; name one code, such as {spelled}:{example}")
    chips = family.chips(index)
    return chips / np.sqrt(len(chips))


def code_family(name: str) -> np.ndarray:
    """Every code of a family such as "gold5" or "gps", one to a row. GPS row 0 is PRN 1."""
    return np.array([spreading_code(member) for member in named_codes(code_names(name))])


def signal_defaults(code: object) -> SignalDefaults:
    """Of a code's name or of a vector of chips. A family's carrier offset is zero."""
    if not isinstance(code, str):
        return SignalDefaults()
    _, family, index = _parse(code)
    return family.signal(index or 0)


def family_like(code: object) -> str:
    """The family from which others draw codes as long as this code, family or vector."""
    if isinstance(code, str):
        spelled = _parse(code)[0]
        if spelled not in ("barker", "glonass"):  # which have one code of each length
            return spelled
        code = next(iter(named_codes(code).values()))
    length = len(as_signature(code, "code"))
    degree = length.bit_length()
    is_gold = length == 2**degree - 1 and degree in generators.PREFERRED_PAIRS
    return f"gold{degree}" if is_gold else f"random{length}"


def named_codes(codes: Any) -> dict[str, Any]:
    """Codes of one length, as names or vectors, by the name under which each is reported.

    `codes` is a family or a code's name, several with commas between, one vector, a list of names
    and vectors, or a mapping from labels to codes. A vector in a list is named by its place.
    """
    if isinstance(codes, str):
        codes = codes.split(",")
    is_list = isinstance(codes, (list, tuple, np.ndarray)) and getattr(codes, "ndim", 1) > 0
    if not (is_list or isinstance(codes, Mapping)) or not len(codes):
        raise ValueError(
            "codes must be a family such as gold5, a code such as gps:5, or a list of at least "
            f"one code, not {checks.brief(codes)}"
        )
    named: dict[str, Any] = {}
    if isinstance(codes, Mapping):
        named = {str(label): code for label, code in codes.items()}
    elif isinstance(codes[0], (int, float, complex, np.number)):
        named = {"0": codes}
    else:
        for place, code in enumerate(codes):
            named |= (
                {n: n for n in code_names(code)} if isinstance(code, str) else {str(place): code}
            )
    if len(lengths := {len(as_code(code)) for code in named.values()}) > 1:
        raise ValueError(f"codes must all have one length, not {min(lengths)} and {max(lengths)}")
    return named


def _correlations(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.rint(np.fft.ifft(np.fft.fft(first) * np.fft.fft(second).conj()).real)


def gold_codes(first: Sequence[int], second: Sequence[int]) -> np.ndarray:
    """The Gold family of your own preferred pair: N + 2 unit-norm rows of N chips.

    Each argument lists the exponents of a feedback polynomial: [5, 2] is x^5 + x^2 + 1, and gives
    the bits b[n] = b[n − 5] ⊕ b[n − 2], of which the first five are ones. Bit 0 is a positive chip.
    Rows 0 and 1 are the two m-sequences; row 2 + k is their product with the second delayed by k.

    SciPy and the sdr package read a polynomial the other way, so their sequences are ours reversed.
    For theirs, give the reciprocal polynomials, with degree − e for each exponent e: [5, 3].
    """
    pair = [
        tuple({checks.integer("an exponent", exponent, 0, 11) for exponent in polynomial} - {0})
        for polynomial in (first, second)
    ]
    degree, other = (max(exponents, default=0) for exponents in pair)
    if degree != other or degree < 3:
        raise ValueError(f"the polynomials need one degree from 3 to 11, not {degree} and {other}")
    _refuse_multiple_of_four(degree)
    sequences = [generators.m_sequence(exponents) for exponents in pair]
    for polynomial, sequence in zip((first, second), sequences):
        if (_correlations(sequence, sequence)[1:] != -1).any():
            raise ValueError(f"the polynomial {list(polynomial)} is not primitive")
    peak = 2 ** (degree // 2 + 1) + 1
    if not set(_correlations(*sequences)) <= {-1, -peak, peak - 2}:
        raise ValueError(f"{list(first)} and {list(second)} are not a preferred pair")
    chips = np.array([generators.gold(pair, index) for index in range(2**degree + 1)])
    return chips / np.sqrt(2**degree - 1)


def _is_bits(value: object, chips: np.ndarray) -> bool:
    """A starting filter may well be a lone 1 among zeros. A code has about as many of each."""
    is_binary = not np.iscomplexobj(value) and np.isin(chips, (0, 1)).all()
    return bool(is_binary and len(chips) >= 7 and 0.2 < chips.real.mean() < 0.8)


def as_signature(value: object, name: str = "signature") -> np.ndarray:
    """A code name, a vector of chips or a code's bits, as a complex vector."""
    if isinstance(value, str):
        return spreading_code(value).astype(complex)
    chips = checks.vector(name, value, MAX_CODE_LENGTH)
    if not _is_bits(value, chips):
        return chips
    warnings.warn(
        "a code of 0s and 1s is taken as bits: 0 is a positive chip, and 1 a negative one",
        stacklevel=1,
    )
    return (1 - 2 * chips) / np.sqrt(len(chips))


def as_code(value: object) -> np.ndarray:
    """A code name or a vector of chips, with unit norm. It is complex only if its chips are."""
    chips = as_signature(value, "code")
    if not (norm := np.linalg.norm(chips)):
        raise ValueError("code must be chips that are not all zero")
    return (chips if chips.imag.any() else chips.real) / norm


def as_real_code(value: object) -> np.ndarray:
    """As `as_code`, for packets."""
    if np.iscomplexobj(chips := as_code(value)):
        raise ValueError("packets need a code of real chips, such as gold5:3; this one is complex")
    return chips
