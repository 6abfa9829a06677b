"""Three more operations on the values of `kernels/simd.py`, for a trellis with a state a lane."""

from collections.abc import Callable, Iterable
from typing import TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ..kernels.simd import LANES

_Overload: TypeAlias = tuple[object, Callable[..., ir.Value]]


def _shuffle(builder: ir.IRBuilder, value: ir.Value, picks: Iterable[int]) -> ir.Value:
    numbers = list(picks)
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(numbers)), numbers)
    return builder.shuffle_vector(value, value, mask)


def _larger(builder: ir.IRBuilder, first: ir.Value, second: ir.Value) -> ir.Value:
    return builder.select(builder.fcmp_ordered(">", first, second), first, second)


def _highest(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    half = LANES // 2
    while half:
        low, high = (_shuffle(builder, value, range(k, k + half)) for k in (0, half))
        value, half = _larger(builder, low, high), half // 2
    return builder.extract_element(value, ir.IntType(32)(0))


@intrinsic
def larger(typing: object, first: types.Type, second: types.Type) -> _Overload:
    """larger(first, second): the maximum, lane by lane."""
    return first(first, second), lambda c, builder, s, values: _larger(builder, *values)


@intrinsic
def highest(typing: object, value: types.Type) -> _Overload:
    """highest(value): the largest lane."""
    return types.float32(value), lambda c, builder, s, values: _highest(builder, values[0])


def permutation(picks: Iterable[int]) -> Callable[..., ir.Value]:
    """A function of one value, whose lane k is the value's lane picks[k]."""
    numbers = [int(pick) for pick in picks]

    @intrinsic
    def permute(typing: object, value: types.Type) -> _Overload:
        return value(value), lambda c, builder, s, values: _shuffle(builder, values[0], numbers)

    return permute
