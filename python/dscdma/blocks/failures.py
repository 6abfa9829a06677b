"""Ends the flowgraph when one of our blocks raises. GNU Radio alone would hang, or abort."""

import sys
import threading
import traceback
from collections.abc import Callable
from typing import Any

from gnuradio import gr

from ..errors import AlgorithmError, BlockError
from .internals import LAST_ANSWERS


def guard(block: gr.basic_block, before_start: Callable[[], None]) -> None:
    """Catch whatever the block's hooks raise. It then does no more work until its next start."""
    if "_has_failed" in vars(block):
        return
    vars(block)["_has_failed"] = False
    for name in LAST_ANSWERS:
        setattr(block, name, _guarded(block, name, before_start))


def _guarded(block: gr.basic_block, name: str, before_start: Callable[[], None]) -> Any:
    state, hook = vars(block), getattr(block, name)

    def call(*arguments: object) -> object:
        try:
            if name == "start":
                state["_has_failed"] = False
                before_start()
            if name == "stop" or not state["_has_failed"]:
                return hook(*arguments)
        except BaseException as error:  # `sys.exit` in a user's algorithm too
            fail(block, error)
        return LAST_ANSWERS[name](*arguments)

    return call


def fail(block: gr.basic_block, error: BaseException) -> None:
    """Print the traceback, and stop the whole flowgraph, whose other branches may have no end."""
    is_users = isinstance(error, AlgorithmError)
    details = str(error) if is_users else "".join(traceback.format_exception(error)).rstrip()
    print(f"{block.alias()} failed, so the flowgraph ends.\n{details}", file=sys.stderr, flush=True)
    reason = str(error).partition("\n")[0] if is_users else f"{type(error).__name__}: {error}"
    failure = BlockError(f"{block.name()} failed: {reason}")
    failure.__cause__ = error
    surroundings = vars(block).get("_surroundings")  # none if looking around was what failed
    flowgraphs = [reference() for reference in surroundings.flowgraphs] if surroundings else []
    unaware = [flowgraph for flowgraph in flowgraphs if flowgraph and not has_failed(flowgraph)]
    vars(block)["_has_failed"] = True
    for flowgraph in unaware:
        vars(flowgraph)["_dscdma_failure"] = block, failure
        # `stop` waits while the flowgraph starts or restarts, and that may be waiting for us.
        stopper = threading.Thread(target=flowgraph.stop, daemon=True)
        stopper.start()
        stopper.join(1)  # usually at once, and then it cannot stop a later run


def has_failed(flowgraph: gr.top_block) -> bool:
    """In its latest run."""
    block, _ = vars(flowgraph).get("_dscdma_failure", (None, None))
    return block is not None and vars(block)["_has_failed"]


def raise_failure(flowgraph: gr.top_block) -> None:
    """Raise the `BlockError` that ended the flowgraph, if one did, and only once."""
    if has_failed(flowgraph):
        raise vars(flowgraph).pop("_dscdma_failure")[1]
