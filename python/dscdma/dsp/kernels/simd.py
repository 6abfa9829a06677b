"""The only explicit vector code: sixteen float32 lanes as a value inside kernels.

numba does not vectorise loops as short as a spreading code. These operations emit plain LLVM
vector IR and no instruction of any particular CPU, so LLVM maps a value to one AVX-512 register,
two of AVX2, or four of SSE or NEON. Values add, subtract and multiply with the usual operators.

An `offset` counts floats from the start of a C-contiguous float32 array of any shape. Nothing
checks it, so arrays are padded to whole groups of LANES.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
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
def load(typing: Any, array, offset) -> Any:
    """load(array, offset): the LANES floats from `offset` on."""
    return _lanes(array, types.intp), lambda c, b, s, a: b.load(_address(c, b, s, a), align=4)


@intrinsic
def store(typing: Any, array: Any, offset: Any, value: Any) -> Any:
    """store(array, offset, value)"""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args), align=4)

    return types.none(array, types.intp, _lanes), generate


@intrinsic
def splat(typing: Any, scalar) -> Any:
    """splat(scalar): `scalar` in every lane."""
    return _lanes(types.float32), lambda c, b, s, a: _repeat(b, a[0])


@intrinsic
def broadcast(typing: Any, array, offset) -> Any:
    """broadcast(array, offset): the float at `offset` in every lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature, args, ir.FloatType())
        return _repeat(builder, builder.load(address))

    return _lanes(array, types.intp), generate


@intrinsic
def total(typing: Any, value) -> Any:
    """total(value): the sum of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums, half = args[0], LANES // 2
        while half:
            low, high = (_shuffle(builder, sums, sums, range(k, k + half)) for k in (0, half))
            sums, half = builder.fadd(low, high), half // 2
        return builder.extract_element(sums, _INDEX(0))

    return types.float32(_lanes), generate


def _picker(picks: Any) -> Any:
    """A function of two values that picks lanes from them, numbered 0 to 2·LANES − 1."""

    @intrinsic
    def pick(typing: Any, first, second) -> Any:
        return _lanes(_lanes, _lanes), lambda c, b, s, a: _shuffle(b, a[0], a[1], picks)

    return pick


even_lanes = _picker(range(0, 2 * LANES, 2))
odd_lanes = _picker(range(1, 2 * LANES, 2))


def _define(operation: Any, instruction: str) -> None:
    type_callable(operation)(lambda _: lambda a, b: _lanes if a == b == _lanes else None)
    lower_builtin(operation, _LanesType, _LanesType)(
        lambda c, builder, s, args: getattr(builder, instruction)(*args, flags=("contract",))
    )


for _name in ("add", "sub", "mul"):
    _define(getattr(operator, _name), "f" + _name)
    _define(getattr(operator, "i" + _name), "f" + _name)
