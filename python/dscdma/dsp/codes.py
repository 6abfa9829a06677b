"""Gold and GPS C/A spreading codes. Bit 0 is sent as a positive chip."""

import re
import warnings
from collections.abc import Sequence
from functools import cache

import numpy as np

from .. import checks

MAX_CODE_LENGTH = 4095

# Exponents of each feedback polynomial: (5, 2) is x^5 + x^2 + 1.
_PREFERRED_PAIRS = {
    5: ((5, 2), (5, 4, 3, 2)),
    6: ((6, 1), (6, 5, 2, 1)),
    7: ((7, 3), (7, 3, 2, 1)),
    9: ((9, 4), (9, 6, 4, 3)),
    10: ((10, 3), (10, 8, 3, 2)),
    11: ((11, 2), (11, 8, 5, 2)),
}
_GPS_PAIR = ((10, 3), (10, 9, 8, 6, 3, 2))
# Chips by which the second sequence is delayed for PRN 1 to 32 (IS-GPS-200).
_GPS_DELAYS = (
    *(5, 6, 7, 8, 17, 18, 139, 140, 141, 251, 252, 254, 255, 256, 257, 258),
    *(469, 470, 471, 472, 473, 474, 509, 512, 513, 514, 515, 516, 859, 860, 861, 862),
)
_NAME = re.compile(r"(gps|gold(\d{1,3}))(?:\s*:\s*(\d{1,9}))?")


@cache
def _m_sequence(exponents: tuple[int, ...]) -> np.ndarray:
    degree = max(exponents)
    bits = [1] * degree
    while len(bits) < 2**degree - 1:
        bits.append(sum(bits[-lag] for lag in exponents) % 2)
    return 1.0 - 2.0 * np.array(bits)


def _gold_member(pair: Sequence[tuple[int, ...]], index: int) -> np.ndarray:
    first, second = map(_m_sequence, pair)
    chips = (first, second)[index] if index < 2 else first * np.roll(second, index - 2)
    return chips / np.sqrt(len(chips))


def _refuse_multiple_of_four(degree: int) -> None:
    if degree % 4 == 0:
        raise ValueError(
            f"degree {degree} has no preferred pair, and so no Gold family: "
            "none exists when the degree is a multiple of 4"
        )


def _correlations(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.rint(np.fft.ifft(np.fft.fft(first) * np.fft.fft(second).conj()).real)


def gold_codes(first: Sequence[int], second: Sequence[int]) -> np.ndarray:
    """The Gold family of your own preferred pair: N + 2 unit-norm rows of N chips.

    Each argument lists the exponents of a polynomial: [5, 2] is x^5 + x^2 + 1. Rows 0 and 1 are
    the two m-sequences; row 2 + k is their product with the second delayed by k chips.
    """
    pair = [
        tuple({checks.integer("an exponent", exponent, 0, 11) for exponent in polynomial} - {0})
        for polynomial in (first, second)
    ]
    degree, other = (max(exponents, default=0) for exponents in pair)
    if degree != other or degree < 3:
        raise ValueError(f"the polynomials need one degree from 3 to 11, not {degree} and {other}")
    _refuse_multiple_of_four(degree)
    sequences = [_m_sequence(exponents) for exponents in pair]
    for polynomial, sequence in zip((first, second), sequences):
        if (_correlations(sequence, sequence)[1:] != -1).any():
            raise ValueError(f"the polynomial {list(polynomial)} is not primitive")
    peak = 2 ** (degree // 2 + 1) + 1
    if not set(_correlations(*sequences)) <= {-1, -peak, peak - 2}:
        raise ValueError(f"{list(first)} and {list(second)} are not a preferred pair")
    return np.array([_gold_member(pair, index) for index in range(2**degree + 1)])


def _parse(name: object) -> tuple[str, range, int | None]:
    """The family, its valid indices, and the index given, if any."""
    match = _NAME.fullmatch(name.strip().lower()) if isinstance(name, str) else None
    if not match:
        raise ValueError(
            f"unknown code {checks.brief(name)}: spell a code like gold5:3 or gps:26, "
            "and a family like gold5 or gps"
        )
    family, indices = "gps", range(1, len(_GPS_DELAYS) + 1)
    if match[2]:
        degree = int(match[2])
        _refuse_multiple_of_four(degree)
        if degree not in _PREFERRED_PAIRS:
            raise ValueError(f"the degree must be 5, 6, 7, 9, 10 or 11, not {degree}")
        family, indices = f"gold{degree}", range(2**degree + 1)
    if match[3] is None:
        return family, indices, None
    index = checks.integer(f"the index of a {family} code", int(match[3]), indices[0], indices[-1])
    return family, indices, index


def code_names(name: str) -> list[str]:
    """The proper spelling of one code, or of every code in a family."""
    family, indices, index = _parse(name)
    return [f"{family}:{i}" for i in (indices if index is None else [index])]


def spreading_code(name: str) -> np.ndarray:
    """The unit-norm chips of a code such as "gold5:3" (degree 5, index 3) or "gps:26" (PRN 26)."""
    family, indices, index = _parse(name)
    if index is None:
        raise ValueError(f"{name!r} is a family; name one code, such as {family}:{indices[3]}")
    if family == "gps":
        return _gold_member(_GPS_PAIR, 2 + _GPS_DELAYS[index - 1])
    return _gold_member(_PREFERRED_PAIRS[int(family.removeprefix("gold"))], index)


def code_family(name: str) -> np.ndarray:
    """Every code of a family such as "gold5" or "gps", one to a row. GPS row 0 is PRN 1."""
    return np.array([spreading_code(member) for member in code_names(name)])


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
    """A code name or a vector of real chips, as a unit-norm real vector."""
    chips = as_signature(value, "code")
    if chips.imag.any() or not chips.real.any():
        raise ValueError("code must be real chips that are not all zero")
    return chips.real / np.linalg.norm(chips)
