"""Lists the public surface, one promise to a line. Run it to print the list."""

import inspect
import re

import yaml
from gnuradio import dscdma
from gnuradio.dscdma.cli import _parser
from support.paths import ROOT

SCHEDULER_HOOKS = {"work", "forecast", "handle_general_work", "start", "stop", "to_basic_block"}
# These stand in for GNU Radio's own, which every block has.
STOCK_SETTINGS = re.compile(r"(un)?(set_)?(processor_affinity|log_level|m.._output_buffer)")


def arguments(name, function):
    yield name
    for place, (key, argument) in enumerate(inspect.signature(function).parameters.items()):
        position = f" at {place}" if argument.kind is argument.POSITIONAL_OR_KEYWORD else ""
        default = "" if argument.default is argument.empty else f" = {argument.default!r}"
        if key != "self":
            yield f"{name}: {key}{position}{default}"


def python_surface():
    for name in dscdma.__all__:
        item = getattr(dscdma, name)
        yield from arguments(name, item)
        for key, method in inspect.getmembers(item, inspect.isfunction):
            if (
                "dscdma" in method.__module__
                and key[0] != "_"
                and key not in SCHEDULER_HOOKS
                and not STOCK_SETTINGS.fullmatch(key)
            ):
                yield from arguments(f"{name}.{key}", method)


def companion_surface():
    for path in sorted((ROOT / "grc").glob("*.block.yml")):
        block = yaml.safe_load(path.read_text())
        for parameter in block["parameters"]:
            yield f"{block['id']}: {parameter['id']} = {parameter.get('default', '')}".strip()
            yield from (
                f"{block['id']}: {parameter['id']} may be {o!r}"
                for o in parameter.get("options", ())
            )
        for side in ("inputs", "outputs"):
            for place, port in enumerate(block.get(side, ())):
                yield f"{block['id']}: {side} {port.get('id') or (place, port['label'])}"


def command_surface():
    for name, command in _parser()._subparsers._group_actions[0].choices.items():
        for action in command._actions[1:]:
            yield f"dscdma {name} {(action.option_strings or [action.dest])[0]} = {action.default}"


def surface():
    return [*python_surface(), *companion_surface(), *command_surface()]


if __name__ == "__main__":
    print(*surface(), sep="\n")
