"""Messages and tags as Python values."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import checks
from ..text import escaped
from . import failures, internals
from .internals import SYSTEM_PORT

# What reading a message of the wrong shape raises. Anything else is the block's own fault.
_REFUSALS = (ValueError, TypeError, LookupError, OverflowError)


# `pmt.to_pmt` would search its table of types for each.
_SCALARS = {float: pmt.from_double, str: pmt.intern, bool: pmt.from_bool, int: pmt.from_long}


def to_pmt(value: object) -> pmt.pmt_base:
    """Unlike `pmt.to_pmt`, this takes NumPy's scalars."""
    if isinstance(value, np.generic):
        value = value.item()
    if make := _SCALARS.get(type(value)):
        return make(value)
    if isinstance(value, Mapping):
        result = pmt.make_dict()
        for key, item in reversed(list(value.items())):  # each goes in at the front
            result = pmt.dict_add(result, pmt.intern(key), to_pmt(item))
        return result
    if isinstance(value, np.ndarray):
        make = {"c": pmt.init_c32vector, "f": pmt.init_f32vector, "u": pmt.init_u8vector}
        return make[value.dtype.kind](len(value), value.tolist())
    return value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)


def from_pmt(value: pmt.pmt_base) -> object:
    try:
        return pmt.to_python(value)
    except Exception as error:  # the bindings raise all kinds
        raise ValueError(f"it has no Python equivalent ({error})") from None


def as_mapping(message: pmt.pmt_base) -> dict[str, Any]:
    """A dictionary, a (key . value) pair as the QT GUI blocks send, or a bare key meaning true."""
    value = from_pmt(message)
    if isinstance(value, str):
        return {value: True}
    if isinstance(value, tuple) and len(value) == 2 and isinstance(value[0], str):
        return {value[0]: value[1]}
    if not isinstance(value, dict):
        raise ValueError(
            f"expected a dictionary or a (key . value) pair, not {checks.brief(value)}"
        )
    return value


def warn(block: gr.basic_block, text: str) -> None:
    gr.logger(block.alias()).warn(escaped(text, keep="\n"))


def warn_once(block: gr.basic_block, text: str) -> None:
    """In each run."""
    if text not in (said := vars(block).setdefault("_said", set())):
        said.add(text)
        warn(block, text)


@contextmanager
def ignoring(block: gr.basic_block, what: str = "a change") -> Iterator[None]:
    """A running block logs a message, a tag or a change that it refuses. An exception would end
    the flowgraph, or abort the window whose slider made the change."""
    try:
        yield
    except _REFUSALS as error:
        warn(block, f"ignored {what}: {'it has no ' * isinstance(error, KeyError)}{error}")


def listen(block: gr.basic_block, port: str, handle: Callable[[pmt.pmt_base], None]) -> None:
    """Add an input port. A message that `handle` refuses is logged and ignored."""

    def guarded(message: pmt.pmt_base) -> None:
        try:
            with ignoring(block, f"a message on '{port}'"):
                handle(message)
        except BaseException as error:
            failures.fail(block, error)

    if port != SYSTEM_PORT:
        block.message_port_register_in(pmt.intern(port))
    internals.set_handler(block, port, guarded)


class Senders:
    """Keeps a block that has no stream input running until all of its senders have ended.

    GNU Radio would end it with the first: each sender posts `done` to the block's `system` port.
    `on_end` is called at each, once the messages that came before it have been handled.
    """

    def __init__(self, block: gr.basic_block, on_end: Callable[[], None]) -> None:
        self._block, self._on_end = block, on_end
        self._running: int | None = None
        listen(block, SYSTEM_PORT, self._count_down)

    def restart(self) -> None:
        """Call this between runs, from the block's `start` or `stop`."""
        self._running = None
        list(internals.take_messages(self._block, SYSTEM_PORT))  # left by a run that was stopped

    def catch_up(self) -> None:
        """Handle the messages that wait on the block's other ports."""
        internals.handle_waiting_messages(self._block)

    def _count_down(self, message: pmt.pmt_base) -> None:
        if self._running is None:
            self._running = vars(self._block)["_surroundings"].senders()
        self.catch_up()
        self._on_end()
        self._running -= 1
        if self._running <= 0:
            internals.end_as_told(self._block, message)


class OutputPort:
    def __init__(self, block: gr.basic_block, name: str) -> None:
        self._native, self._name = internals.native(block), pmt.intern(name)
        block.message_port_register_out(self._name)

    @property
    def is_connected(self) -> bool:
        return not pmt.is_null(self._native.message_subscribers(self._name))

    def publish(self, fields: Mapping[str, object]) -> None:
        self._native.message_port_pub(self._name, to_pmt(fields))

    def publish_pdu(self, metadata: Mapping[str, object], payload: bytes) -> None:
        vector = pmt.init_u8vector(len(payload), list(payload))
        self._native.message_port_pub(self._name, pmt.cons(to_pmt(metadata), vector))


def add_tag(block: gr.basic_block, offset: int, key: str, value: object) -> None:
    block.add_item_tag(0, int(offset), pmt.intern(key), to_pmt(value))


def tags(
    block: gr.basic_block, count: int, key: str, first: int | None = None
) -> list[tuple[int, pmt.pmt_base]]:
    """Index and PMT value of the tags with this key on `count` items of input 0: the next ones,
    or those from the scheduler's number `first` on."""
    first = block.nitems_read(0) if first is None else first
    found = block.get_tags_in_range(0, first, first + count, pmt.intern(key))
    return sorted(((tag.offset - first, tag.value) for tag in found), key=lambda tag: tag[0])


def leading_tags(
    block: gr.basic_block, count: int, *keys: str, ahead: int = 0
) -> tuple[int, dict[str, list[pmt.pmt_base]]]:
    """The PMT values on the next item of input 0, and how many of `count` items come before any
    later tag with one of these keys. A block that handles only those starts each call at a tag.

    One that has read `ahead` counts from so many items on.
    """
    leading: dict[str, list[pmt.pmt_base]] = {key: [] for key in keys}
    for key in keys:
        for index, value in tags(block, count, key, block.nitems_read(0) + ahead):
            if index:
                count = index
                break
            leading[key].append(value)
    return count, leading
