"""The checks that block files make in Companion, with the blocks' own words.

Companion shows a failed assert as its source text, which can name no value. So each check here adds
its own message to the block being validated. None of them compiles a kernel.
"""

import inspect
import re
from collections.abc import Callable, Iterable, Iterator
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec

from numpy.typing import ArrayLike

from . import checks
from .dsp.codes import as_code, as_signature, is_code_name, named_codes
from .dsp.filters.window import Window
from .dsp.simulation.interferers import interferers
from .dsp.simulation.scenario import Scenario, parse_scenario, resolve

if TYPE_CHECKING:
    from gnuradio.grc.core.blocks import Block
    from gnuradio.grc.core.params import Param

    from .dsp.frontend.waveform import Waveform

Fields = ParamSpec("Fields")
Rates = tuple[float, float | None]  # of samples and of chips, in Hz as all frequencies are


def _block_being_validated() -> "Block | None":
    frame = inspect.currentframe()
    while frame and not getattr(frame.f_locals.get("self"), "is_block", False):
        frame = frame.f_back
    return frame.f_locals["self"] if frame else None


def _is_known(field: "Param") -> bool:
    """A Parameter block with an empty default stands for text given on the command line."""
    is_placeholder = field.get_evaluated() == "" and field.get_value().isidentifier()
    return field.is_valid() and not (field.key in ("code", "path") and is_placeholder)


def _assertion(check: Callable[Concatenate["Block", Fields], object]) -> Callable[Fields, bool]:
    """For an assert. It is always true, since the message itself makes the block invalid."""

    @wraps(check)
    def advise(*fields: Fields.args, **named: Fields.kwargs) -> bool:
        block = _block_being_validated()
        if block is None or not all(map(_is_known, block.params.values())):
            return True
        try:
            _refuse_suffixes(block)
            check(block, *fields, **named)
            problems: Iterable[str] = _unequal_lengths(block)
        except (ValueError, OSError) as error:
            problems = [str(error)]
        for problem in set(problems) - set(block.get_error_messages()):
            block.add_error_message(problem)
        return True

    return advise


def _refuse_suffixes(block: "Block") -> None:
    """Companion accepts 2M as a number, and then writes it into the Python file as it stands."""
    for field in block.params.values():
        text, value = field.get_value(), field.get_evaluated()
        if isinstance(value, float) and re.fullmatch(r"[-+\d.]+[a-zA-Z]", text):
            raise ValueError(f"write {field.name} as {value:.10g}: {text} would not run")


def _unequal_lengths(block: "Block") -> Iterator[str]:
    """Companion's own complaint counts bytes."""
    for port in (*block.sinks, *block.sources):
        for wire in port.connections(enabled=True) if port.vlen > 1 else ():
            other = wire.source_port if wire.sink_port is port else wire.sink_port
            if other.dtype == port.dtype and other.vlen != port.vlen:
                yield (
                    f"This block's vectors hold {port.vlen} values, but those of "
                    f"{other.parent_block.label} hold {other.vlen}. "
                    + _remedy(port.vlen, other.vlen, other.parent_block.key.startswith("dscdma_"))
                )


def _remedy(length: int, other_length: int, other_is_ours: bool) -> str:
    if not other_is_ours:
        return f"Set that block's Vector Length to {length}."
    if 2 * min(length, other_length) == max(length, other_length):
        return "Set the receiver's Samples a Chip and Antennas to suit what feeds it."
    return "Give both the same code, Antennas and Margin."


def _python(block: "Block", text: str) -> Any:
    try:
        return block.parent_flowgraph.evaluate(text)
    except Exception:  # whatever it is, it is no code, and `as_code` says how to spell one
        return text


def _code(block: "Block", text: str) -> str | ArrayLike:
    """A Code field is text, so that names need no quotes. Other text is Python for the chips."""
    if text.partition(":")[2].strip(" +-").isdigit() or isinstance(
        chips := _python(block, text), str
    ):
        return text
    count = len(as_signature(chips, "Code"))
    if "length" in block.params and block.params["length"].get_evaluated() != count:
        raise ValueError(f"this Code has {count} chips, so set its length under Options to {count}")
    return chips


@_assertion
def code(block: "Block", text: str) -> None:
    as_code(_code(block, text))


@_assertion
def signature(block: "Block", text: str, is_real: bool = False) -> None:
    if as_signature(_code(block, text), "Code").imag.any() and is_real:
        raise ValueError("these chips are complex, so set Arithmetic to Complex")


@_assertion
def window(block: "Block", text: str, samples_per_chip: int, antennas: int, margin: int) -> None:
    length = len(as_signature(_code(block, text)))
    Window.checked(samples_per_chip * length, antennas, samples_per_chip * margin)


@_assertion
def packet_code(block: "Block", text: str) -> None:
    from .dsp.packets.frame import FrameFormat

    FrameFormat(_code(block, text))


@_assertion
def packet_codes(block: "Block", text: str) -> None:
    from .dsp.packets.frame import FrameFormat

    is_names = is_code_name(text.partition(",")[0])
    for member in named_codes(text if is_names else _python(block, text)).values():
        FrameFormat(member)


@_assertion
def stream_code(block: "Block", text: str) -> None:
    from .dsp.tracking.stream import checked_stream_code

    checked_stream_code(_code(block, text))


@_assertion
def own_options(block: "Block", algorithm: type, options: object) -> None:
    """Runs none of the user's code."""
    if not isinstance(given := {} if options is None else options, dict):
        raise ValueError("give Its Options as a dictionary, such as dict(step=0.1)")
    if clash := given.keys() & block.params.keys():
        raise ValueError(f"set {min(clash)} in its own field, not in Its Options")
    try:
        if hasattr(algorithm, "process"):
            inspect.signature(algorithm).bind_partial("signature", **given)
    except TypeError as error:
        raise ValueError(f"the class does not take Its Options: {error}") from None


def _waveform(block: "Block", text: str, rates: Rates, centre: float = 0.0) -> "Waveform":
    from .dsp.frontend.waveform import waveform_for

    return waveform_for(_code(block, text), *rates, intermediate_frequency=centre)


@_assertion
def reception(block: "Block", text: str, rates: Rates, centre: float, reach: float | None) -> None:
    _waveform(block, text, rates, centre).checked_offset(0 if reach is None else reach)


@_assertion
def packet_reception(block: "Block", text: str, rates: Rates, centre: float, reach: Any) -> None:
    """As `reception`, but a slow packet link may search further than a quarter of its chip rate."""
    from .dsp.frontend.downconverter import checked_offset

    checked_offset(_waveform(block, text, rates, centre), reach)


@_assertion
def search(block: "Block", text: str, rates: Rates, max_offset: float, dwell: int | None) -> None:
    from .dsp.acquisition.correlator import Correlator

    waveform = _waveform(block, text, (rates[0], rates[1] or None))
    checks.integer("the number of chips in the code", waveform.length, 7, 4095)
    Correlator(waveform, max_offset, 1e-6, dwell)


@_assertion
def filter_options(block: "Block", algorithm: str, options: dict[str, object] | None) -> None:
    from .dsp.filters.base import LIVE_OPTION_CHECKS, checked_rank
    from .dsp.filters.catalog import checked_options

    given = checked_options(algorithm.strip('"'), {} if options is None else options)
    if clash := given.keys() & block.params.keys():
        raise ValueError(f"set {min(clash)} in its own field, not in Filter Options")
    for name, value in given.items():
        if value is not None and name in LIVE_OPTION_CHECKS:
            LIVE_OPTION_CHECKS[name](name, value)
    if given.get("rank") is not None:
        checked_rank(given["rank"])


@_assertion
def radio(block: "Block", radio_id: str, transmitter_id: str) -> None:
    """The transmitter's may be empty."""
    others = {other.name for other in block.parent_flowgraph.iter_enabled_blocks()} - {block.name}
    for name in [radio_id, *filter(None, [transmitter_id])]:
        if name not in others:
            raise ValueError(f"no other enabled block has the ID {name!r}")


@_assertion
def file(block: "Block", field: str) -> None:
    if not block.params[field].get_evaluated():
        raise ValueError(f"choose a {block.params[field].name}")


@_assertion
def users(
    block: "Block", users: object, jammers: object, real: bool, antennas: int, margin: int
) -> None:
    given = {"users": users, "jammers": () if jammers is None else jammers}
    _check_window(parse_scenario(given | {"real": bool(real), "antennas": antennas}), margin)


def _check_window(scenario: Scenario, margin: int) -> None:
    Window.checked(len(as_code(resolve(scenario).users[0].code)), scenario.antennas, margin)


@_assertion
def scenario(
    block: "Block", text: str, path: str, groups: list[tuple], antennas: int, margin: int
) -> None:
    """`groups` are the arguments of `interferers`."""
    from .dsp.simulation.recipe import Recipe
    from .formats.files import user_path

    # Companion runs a flowgraph in its folder; grcc's output may run anywhere.
    found = Path(block.parent_flowgraph.grc_file_path).parent / user_path(path)
    is_known = path and (user_path(path).is_absolute() or found.is_file())
    recipe = Recipe(_code(block, text), 0, found if is_known else None)
    others = [user for group in groups for user in interferers(*group)]
    _check_window(recipe.scenario(others, antennas=antennas), margin)
