"""Changes to a running block that it cannot make."""

from collections.abc import Mapping

from gnuradio import gr

from . import messages


def check_same_length(length: int, new_length: int) -> None:
    """A running block's vectors cannot change their size."""
    if new_length != length:
        raise ValueError(
            f"a code of {new_length} chips cannot replace one of {length} while the flowgraph runs"
        )


def fixed_fields(block: gr.basic_block, variables: Mapping[str, object]) -> None:
    """Logs that a field of `block` is read only at the start, if its variables have changed.

    Companion's flowgraphs call this when they make a block, and again when a variable changes.
    `variables` holds, under each such field's label, the values of the variables in it.
    """
    now = {label: repr(values) for label, values in variables.items()}
    first, latest = vars(block).setdefault("_dscdma_fixed_fields", (now, dict(now)))
    for label, values in now.items():
        if values not in (first.get(label), latest.get(label)):
            text = "is read only at the start, so the change of its variable needs a restart"
            messages.warn(block, f"{label} {text}")
    latest.update(now)
