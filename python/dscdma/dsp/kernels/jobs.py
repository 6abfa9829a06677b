"""Kernels that any core may run, and the queue that they wait in.

A thread takes a job and runs it without the GIL. Handing a call to another thread through Python
costs about 100 µs, which is as long as most of these kernels run.
"""

import inspect
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .jit import helper, kernel
from .vectors import aligned_zeros

# A slot holds one call. These are the places of its words; the result and the failure are floats.
_BUSY, RESULT, HAS_FAILED, _CODE, _ARGUMENTS, SLOT_WORDS = 0, 1, 2, 3, 4, 128
# The queue's words: the counts of jobs taken and given, on cache lines of their own, then a ring of
# slots' addresses.
_TAKEN, _GIVEN, _RING = 0, 16, 32
_WORD = ir.IntType(64)
_YIELD = "SwitchToThread" if sys.platform == "win32" else "sched_yield"


class Call(NamedTuple):
    """`post(queue, slot, *arguments)` stores it in the slot, and queues that unless the queue is
    `NO_QUEUE`. The slot and the arguments must then be kept until it has finished."""

    post: Callable[..., None]
    arguments: tuple[object, ...]


def new_queue(capacity: int) -> np.ndarray:
    """For one thread to post to, with at most so many calls unfinished."""
    return aligned_zeros(_RING + capacity, dtype=np.int64)


NO_QUEUE = new_queue(0)


def job(function: Callable[..., float | None]) -> Callable[..., Call]:
    """Compile a kernel for `workers.py` to run. Calling it only describes the call."""
    # numba is several times slower to dispatch on *arguments than on named ones.
    names = ", ".join(inspect.signature(function).parameters)
    source = f"def post(queue, slot, {names}): pack(slot, body, ({names},)); give(queue, slot)"
    scope: dict[str, Any] = {"pack": _pack, "give": _give, "body": helper(function)}
    scope["__name__"] = function.__module__
    exec(compile(source, function.__code__.co_filename, "exec"), scope)
    scope["post"].__qualname__ = function.__qualname__
    post = kernel(scope["post"], holds_gil=True)  # it is too short to be worth letting go
    return lambda *arguments: Call(post, arguments)


def _code_type(context: Any) -> ir.FunctionType:
    return context.call_conv.get_function_type(types.float64, [types.int64])


def _word_at(builder: Any, address: Any, index: int, kind: Any = _WORD) -> Any:
    word = builder.gep(builder.inttoptr(address, _WORD.as_pointer()), [_WORD(index)])
    return builder.bitcast(word, kind.as_pointer())


@intrinsic
def _pack(typing: Any, slot: Any, body: Any, arguments: Any) -> Any:
    """Store the arguments in the slot, with code that calls `body` on them."""
    called = typing.resolve_function_type(body, tuple(arguments), {})

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        packed, convention = args[2].type, context.call_conv
        if context.get_abi_sizeof(packed) > 8 * (SLOT_WORDS - _ARGUMENTS):
            raise TypeError("a job's arguments must fit in its slot")
        code = ir.Function(builder.module, _code_type(context), f"{builder.function.name}.job")
        inner = ir.IRBuilder(code.append_basic_block())
        values = inner.load(_word_at(inner, convention.get_arguments(code)[0], _ARGUMENTS, packed))
        result = context.get_function(body, called)(inner, cgutils.unpack_tuple(inner, values))
        if called.return_type == types.none:
            result = context.get_constant(types.float64, 0)
        else:
            result = context.cast(inner, result, called.return_type, types.float64)
        convention.return_value(inner, result)
        address = builder.ptrtoint(context.make_array(slot)(context, builder, args[0]).data, _WORD)
        builder.store(args[2], _word_at(builder, address, _ARGUMENTS, packed))
        builder.store(builder.ptrtoint(code, _WORD), _word_at(builder, address, _CODE))
        builder.store(_WORD(1), _word_at(builder, address, _BUSY))

    return types.none(slot, body, arguments), generate


@intrinsic
def _run(typing: Any, address: Any) -> Any:
    """Make the call in the slot at `address`, and mark it as finished."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        code = builder.load(_word_at(builder, args[0], _CODE, _code_type(context).as_pointer()))
        call = builder, code, types.float64, [types.int64], args
        status, result = context.call_conv.call_function(*call)
        failure = builder.uitofp(status.is_error, result.type)
        builder.store(result, _word_at(builder, args[0], RESULT, result.type))
        builder.store(failure, _word_at(builder, args[0], HAS_FAILED, result.type))
        builder.store_atomic(_WORD(0), _word_at(builder, args[0], _BUSY), "release", 8)

    return types.none(types.int64), generate


def _element(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), _WORD.as_pointer())


@intrinsic
def _read(typing: Any, words: Any, index: Any) -> Any:
    """A word that another thread may have written, and with it all that it wrote before."""
    signature = types.int64(words, types.intp)
    return signature, lambda c, b, s, a: b.load_atomic(_element(c, b, s, a), "acquire", 8)


@intrinsic
def _count_on(typing: Any, words: Any, index: Any, count: Any) -> Any:
    """Add one to a word if it still holds `count`. True if it did."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word, after = _element(context, builder, signature, args), builder.add(args[2], _WORD(1))
        return builder.extract_value(builder.cmpxchg(word, args[2], after, "seq_cst"), 1)

    return types.boolean(words, types.intp, types.int64), generate


@intrinsic
def _give_way(typing: Any) -> Any:
    """To any other thread that wants this core. It takes about half a microsecond."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        kind = ir.FunctionType(ir.IntType(32), [])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, _YIELD), [])

    return types.none(), generate


@helper
def _give(queue: np.ndarray, slot: np.ndarray) -> None:
    if len(queue) > _RING:
        queue[_RING + queue[_GIVEN] % (len(queue) - _RING)] = slot.ctypes.data
        _count_on(queue, _GIVEN, queue[_GIVEN])


@kernel
def run_slot(slot: np.ndarray) -> None:
    _run(slot.ctypes.data)


@kernel
def serve(queue: np.ndarray, awaited: np.ndarray, patience: int, is_helper: bool) -> bool:
    """Run jobs until the `awaited` slot has finished, and return True. A helper awaits none.

    It gives up once it has found the queue empty `patience` times in a row. A helper also leaves
    after so many jobs, since Python waits for it before it exits.
    """
    idle = done = 0
    while done < patience if is_helper else _read(awaited, _BUSY):
        taken = _read(queue, _TAKEN)
        if taken < _read(queue, _GIVEN):
            address = _read(queue, _RING + taken % (len(queue) - _RING))
            if _count_on(queue, _TAKEN, taken):
                _run(address)
                idle, done = 0, done + 1
        elif idle >= patience:
            return False
        else:
            idle += 1
            if is_helper:
                _give_way()
    return True
