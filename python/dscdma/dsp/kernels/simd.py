"""The only explicit vector code: sixteen float32 lanes as a value inside kernels.

numba does not vectorise loops as short as a spreading code. These operations emit plain LLVM
vector IR and no instruction of any particular CPU, so LLVM maps a value to one AVX-512 register,
two of AVX2, or four of SSE or NEON. Values take the four usual operators.

An `offset` counts floats from the start of a C-contiguous float32 array of any shape. Nothing
checks it, so arrays are padded to whole groups of LANES.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="DscdmaLanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _forbid_unrolling(builder: Any) -> None:
    """Most loops here run twice, so unrolling them only slows them, and triples the compile time.

    LLVM leaves a loop alone if it holds a convergent call. This one emits no instruction.
    """
    kind = ir.FunctionType(ir.VoidType(), [])
    marker = cgutils.get_or_insert_function(builder.module, kind, "llvm.sideeffect")
    # Older llvmlite does not list this attribute, so its own `add` would refuse it.
    set.add(builder.call(marker, []).attributes, "convergent")


@intrinsic
def short_loop(typing: Any) -> Any:
    """short_loop(): in a scalar loop's body, says that it is too short to unroll or vectorise."""
    return types.none(), lambda c, builder, s, a: _forbid_unrolling(builder)


def _address(context: Any, builder: Any, signature: Any, args: Any, of: Any = _VECTOR) -> Any:
    _forbid_unrolling(builder)
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), of.as_pointer())


def _shuffle(builder: Any, first: Any, second: Any, picks: Any) -> Any:
    mask = ir.Constant(ir.VectorType(_INDEX, len(picks)), list(picks))
    return builder.shuffle_vector(first, second, mask)


def _repeat(builder: Any, scalar: Any) -> Any:
    seed = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), scalar, _INDEX(0))
    return _shuffle(builder, seed, seed, [0] * LANES)


@intrinsic
def load(typing: Any, array: Any, offset: Any) -> Any:
    """load(array, offset): the LANES floats from `offset` on."""
    return _lanes(array, types.intp), lambda c, b, s, a: b.load(_address(c, b, s, a), align=4)


@intrinsic
def store(typing: Any, array: Any, offset: Any, value: Any) -> Any:
    """store(array, offset, value)"""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args), align=4)

    return types.none(array, types.intp, _lanes), generate


@intrinsic
def splat(typing: Any, scalar: Any) -> Any:
    """splat(scalar): `scalar` in every lane."""
    return _lanes(types.float32), lambda c, b, s, a: _repeat(b, a[0])


@intrinsic
def broadcast(typing: Any, array: Any, offset: Any) -> Any:
    """broadcast(array, offset): the float at `offset` in every lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature, args, ir.FloatType())
        return _repeat(builder, builder.load(address))

    return _lanes(array, types.intp), generate


def _reduce(builder: Any, value: Any, combine: Any) -> Any:
    half = LANES // 2
    while half:
        low, high = (_shuffle(builder, value, value, range(k, k + half)) for k in (0, half))
        value, half = combine(builder, low, high), half // 2
    return builder.extract_element(value, _INDEX(0))


def _if_above(builder: Any, value: Any, mark: Any, above: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", value, mark), above, otherwise)


def _larger(builder: Any, first: Any, second: Any) -> Any:
    return _if_above(builder, first, second, first, second)


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """total(value): the sum of the lanes."""
    return types.float32(_lanes), lambda c, b, s, a: _reduce(b, a[0], ir.IRBuilder.fadd)


@intrinsic
def highest(typing: Any, value: Any) -> Any:
    """highest(value): the largest lane."""
    return types.float32(_lanes), lambda c, b, s, a: _reduce(b, a[0], _larger)


@intrinsic
def larger(typing: Any, first: Any, second: Any) -> Any:
    """larger(first, second): the maximum, lane by lane."""
    return _lanes(_lanes, _lanes), lambda c, b, s, a: _larger(b, *a)


@intrinsic
def if_above(typing: Any, value: Any, mark: Any, above: Any, otherwise: Any) -> Any:
    """if_above(value, mark, above, otherwise): one or the other, lane by lane."""
    return _lanes(_lanes, _lanes, _lanes, _lanes), lambda c, b, s, a: _if_above(b, *a)


@intrinsic
def square_root(typing: Any, value: Any) -> Any:
    """square_root(value)"""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind, name = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.sqrt.v{LANES}f32"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)

    return _lanes(_lanes), generate


@intrinsic
def complex_total(typing: Any, real: Any, imag: Any) -> Any:
    """complex_total(real, imag): two totals for little more than the price of one."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (first, second), size = args, LANES
        while size > 1:  # the low half of `sums` belongs to the real part
            half = size // 2
            lows = [*range(half), *range(size, size + half)]
            picked = (_shuffle(builder, first, second, [k + up for k in lows]) for up in (0, half))
            sums = builder.fadd(*picked)
            first, second = sums, ir.Constant(sums.type, ir.Undefined)
            size = half
        result = context.make_complex(builder, types.complex64)
        result.real, result.imag = (builder.extract_element(sums, _INDEX(k)) for k in (0, 1))
        return result._getvalue()  # noqa: SLF001 (numba offers no other way)

    return types.complex64(_lanes, _lanes), generate


@intrinsic
def first_lanes(typing: Any, value: Any, count: Any) -> Any:
    """first_lanes(value, count): zero from lane `count` on, even where `value` holds NaN."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        numbers = ir.Constant(_VECTOR, [float(lane) for lane in range(LANES)])
        wanted = builder.fcmp_ordered("<", numbers, _repeat(builder, args[1]))
        return builder.select(wanted, args[0], ir.Constant(_VECTOR, None))

    return _lanes(_lanes, types.float32), generate


@intrinsic
def transpose_tile(typing: Any, array: Any, target: Any, source: Any, stride: Any) -> Any:
    """transpose_tile(array, target, source, stride): a square of LANES rows, `stride` apart."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        def row(start: Any, number: int) -> Any:
            offset = builder.add(start, builder.mul(args[3], start.type(number)))
            return _address(context, builder, signature, (args[0], offset))

        rows = [builder.load(row(args[2], number), align=4) for number in range(LANES)]
        for _ in range(LANES.bit_length() - 1):  # dealing out even and odd lanes, four times over
            pairs = list(zip(rows[::2], rows[1::2]))
            rows = [
                _shuffle(builder, *pair, range(odd, 2 * LANES, 2))
                for odd in (0, 1)
                for pair in pairs
            ]
        for number, values in enumerate(rows):
            builder.store(values, row(args[1], number), align=4)

    return types.none(array, types.intp, types.intp, types.intp), generate


def picker(picks: Any) -> Any:
    """A function that picks these lanes from one value, or from two that are numbered on."""
    numbers = [int(pick) for pick in picks]

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _shuffle(builder, args[0], args[-1], numbers)

    if max(numbers) < LANES:
        return intrinsic(lambda typing, value: (_lanes(_lanes), generate))
    return intrinsic(lambda typing, first, second: (_lanes(_lanes, _lanes), generate))


even_lanes, odd_lanes = picker(range(0, 2 * LANES, 2)), picker(range(1, 2 * LANES, 2))


class _GroupsType(types.SimpleIteratorType):
    def __init__(self) -> None:
        super().__init__("DscdmaGroups", types.intp)


_groups = _GroupsType()


@register_model(_GroupsType)
class _GroupsModel(models.StructModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        members = [("next", types.EphemeralPointer(types.intp)), ("end", types.intp)]
        super().__init__(manager, numba_type, members)


@intrinsic
def groups(typing: Any, end: Any) -> Any:
    """groups(end): range(0, end, LANES), whose set-up would cost more than a loop this short."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        iterator = context.make_helper(builder, _groups)
        iterator.next = cgutils.alloca_once_value(builder, args[0].type(0))
        iterator.end = args[0]
        return iterator._getvalue()  # noqa: SLF001 (numba offers no other way)

    return _groups(types.intp), generate


@lower_builtin("iternext", _GroupsType)
@iternext_impl(RefType.UNTRACKED)
def _next_group(context: Any, builder: Any, signature: Any, args: Any, result: Any) -> None:
    iterator = context.make_helper(builder, _groups, args[0])
    offset = builder.load(iterator.next)
    result.set_valid(builder.icmp_signed("<", offset, iterator.end))
    result.yield_(offset)
    builder.store(builder.add(offset, offset.type(LANES)), iterator.next)


def _define(operation: Any, instruction: str) -> None:
    type_callable(operation)(lambda _: lambda a, b: _lanes if a == b == _lanes else None)
    lower_builtin(operation, _LanesType, _LanesType)(
        lambda c, builder, s, args: getattr(builder, instruction)(*args, flags=("contract",))
    )


for _name in ("add", "sub", "mul"):
    _define(getattr(operator, _name), "f" + _name)
    _define(getattr(operator, "i" + _name), "f" + _name)
_define(operator.truediv, "fdiv")
