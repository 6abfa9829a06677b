"""A Sphinx extension that completes the pages, which stay plain Markdown in the repository.

The sidebar comes from the links in index.md. The reference pages get their text from the
docstrings, the block files and the command's parser.
"""

import argparse
import inspect
import re
import types
import typing
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import yaml
from gnuradio import dscdma
from gnuradio.dscdma.cli import _parser
from gnuradio.dscdma.cli.examples import EXAMPLES
from numpy.typing import ArrayLike, DTypeLike
from sphinx.application import Sphinx

ROOT = Path(__file__).resolve().parents[2]
# Every GNU Radio block has these.
STOCK_METHODS = re.compile(
    r"work|forecast|handle_general_work|start|stop|to_basic_block"
    r"|(un)?(set_)?(processor_affinity|log_level|m.._output_buffer)"
)
LINE_WIDTH = 80  # what the theme shows of a code block without scrolling


def fenced(language: str, text: str) -> str:
    return f"```{language}\n{text}\n```"


def escaped(text: str) -> str:
    """Plain text as one line of Markdown. What is between backticks stays code."""
    parts = " ".join(text.split()).split("`")
    parts[::2] = [re.sub(r"([\\*_<\[|])", r"\\\1", part) for part in parts[::2]]
    return "`".join(parts)


def table(head: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["---"] * len(head), *rows))


def type_name(annotation: Any) -> str:
    """Without module paths, and with NumPy's unions, which `|` has flattened, folded up again."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (typing.Union, types.UnionType):
        left, names = list(arguments), []
        for name, alias in (("ArrayLike", ArrayLike), ("DTypeLike", DTypeLike)):
            members = typing.get_args(alias) or (alias,)
            if all(member in left for member in members):
                left = [kind for kind in left if kind is str or kind not in members]
                names.append(name)
        return " | ".join(sorted([*map(type_name, left), *names], key="None".__eq__))
    if origin:
        return f"{type_name(origin)}[{', '.join(map(type_name, arguments))}]"
    if annotation is types.NoneType:
        return "None"
    return "..." if annotation is ... else getattr(annotation, "__name__", str(annotation))


def signature(name: str, function: Callable[..., Any]) -> str:
    found, parts = inspect.signature(function), []
    for key, argument in found.parameters.items():
        if key == "self":
            continue
        if argument.kind is argument.KEYWORD_ONLY and "*" not in parts:
            parts.append("*")
        part = f"**{key}" if argument.kind is argument.VAR_KEYWORD else key
        if argument.annotation not in (argument.empty, object, Any):
            part += f": {type_name(argument.annotation)}"
        if argument.default is not argument.empty:
            part += f" = {getattr(argument.default, '__name__', repr(argument.default))}"
        parts.append(part)
    returned = found.return_annotation
    result = "" if returned in (None, found.empty) else f" -> {type_name(returned)}"
    line = f"{name}({', '.join(parts)}){result}"
    if len(line) <= LINE_WIDTH:
        return line
    return "\n".join([f"{name}(", *(f"    {part}," for part in parts), f"){result}"])


def docstring(item: object) -> Iterator[str]:
    for paragraph in re.split(r"\n{2,}", inspect.getdoc(item) or ""):
        if paragraph.startswith(">>>"):
            yield fenced("pycon", paragraph)
        elif paragraph.startswith(" "):
            yield fenced("python", inspect.cleandoc("\n" + paragraph))
        elif re.search(r"\S {3,}\S", paragraph):  # columns
            yield fenced("text", paragraph)
        else:
            yield from map(escaped, re.split(r"\n(?=Output|Message )", paragraph))


def python_entry(name: str) -> Iterator[str]:
    item = getattr(dscdma, name)
    yield fenced("python", signature(f"dscdma.{name}", item))
    yield from docstring(item)
    rows = []
    for key, member in inspect.getmembers(item) if inspect.isclass(item) else ():
        function = member.fget if isinstance(member, property) else member
        is_ours = inspect.isfunction(function) and "dscdma" in function.__module__
        if is_ours and key[0] != "_" and not STOCK_METHODS.fullmatch(key):
            shown = key if function is not member else call(key, function)
            rows.append([f"`{shown}`", escaped(inspect.getdoc(function) or "")])
    if rows:
        yield table(["Member", "Description"], rows)


def call(name: str, method: Callable[..., Any]) -> str:
    """Without types, to fit a table."""
    arguments = list(inspect.signature(method).parameters.values())[1:]
    return name + str(inspect.Signature([a.replace(annotation=a.empty) for a in arguments]))


def python_page(text: str) -> str:
    """Each heading that is a public name gets that name's entry, above the page's example."""
    return re.sub(
        rf"^#+ `({'|'.join(dscdma.__all__)})`$",
        lambda heading: "\n\n".join([heading[0], *python_entry(heading[1]), "**Example**"]),
        text,
        flags=re.MULTILINE,
    )


def block_text(text: str) -> Iterator[str]:
    """A block file indents each port and field under a heading, and its later lines further."""
    for paragraph in text.split("\n\n"):
        first, *items = re.split(r"\n  (?! )", paragraph)
        if not items:
            yield escaped(paragraph)
            continue
        for part in re.split(r"\n(?! )", paragraph):
            first, *items = re.split(r"\n  (?! )", part)
            yield f"**{escaped(first)}**" if items else escaped(first)
            yield "\n".join(f"- {escaped(item)}" for item in items)


def field_row(field: dict[str, Any]) -> list[str]:
    labels = dict(zip(field.get("options", ()), field.get("option_labels", ())))
    default = field.get("default", "")
    shown = labels.get(default) or (f"`{default}`" if default != "" else "")
    # A label that Companion works out begins with its plain form.
    label = field["label"].split("'")[1] if field["label"].startswith("${") else field["label"]
    return [label, field.get("category", "General"), shown, "; ".join(labels.values())]


def companion_entries() -> Iterator[str]:
    blocks = [yaml.safe_load(path.read_text()) for path in (ROOT / "grc").glob("*.block.yml")]
    examples = {path.name: path.read_text() for path in sorted((ROOT / "examples").glob("*.grc"))}
    for category in sorted({block["category"] for block in blocks}):
        yield f"## {category.rpartition('/')[2].strip('[]')}"
        for block in sorted(blocks, key=lambda block: block["label"]):
            if block["category"] != category:
                continue
            name = block["id"].removeprefix("dscdma_")
            users = [file for file, text in examples.items() if f"id: {block['id']}\n" in text]
            yield f"### {block['label']}"
            yield from block_text(block["documentation"])
            fields = [field for field in block["parameters"] if field.get("hide") != "all"]
            yield table(["Field", "Tab", "Default", "Choices"], list(map(field_row, fields)))
            yield f"In Python, with an example: [`{name}`](python-blocks.md#{name})."
            if users:
                yield f"Example flowgraphs: {', '.join(f'`{file}`' for file in users)}."


def option_row(action: argparse.Action) -> list[str]:
    value = action.metavar or action.dest.upper()
    if action.choices and not action.metavar:
        value = f"{{{','.join(action.choices)}}}"
    words = [*action.option_strings, *([] if action.nargs == 0 else [str(value)])]
    return [f"`{' '.join(words)}`", escaped((action.help or "").replace("%%", "%"))]


def command_entries() -> Iterator[str]:
    # argparse has no public way to list what a parser holds.
    (commands,) = _parser()._subparsers._group_actions  # noqa: SLF001
    for name, command in commands.choices.items():
        yield f"## `dscdma {name}`"
        yield escaped(command.description)
        yield fenced("sh", "\n".join(EXAMPLES[name]))
        for group in command._action_groups:  # noqa: SLF001
            actions = [a for a in group._group_actions if a.dest != "help"]  # noqa: SLF001
            if actions:
                title = group.title[0].upper() + group.title[1:]
                yield table(
                    [title, escaped(group.description or "")], list(map(option_row, actions))
                )


def sidebar(index: str) -> Iterator[str]:
    for section in index.split("\n## ")[1:]:
        pages = re.findall(r"^\| \[.*?\]\((\S+)\.md\)", section, re.MULTILINE)
        caption = section.partition("\n")[0]
        yield fenced("{toctree}", "\n".join([":hidden:", f":caption: {caption}", "", *pages]))


def complete(_: Sphinx, page: str, source: list[str]) -> None:
    if page.startswith("reference/python"):
        source[0] = python_page(source[0])
    elif page == "reference/companion":
        source[0] = "\n\n".join([source[0], *companion_entries()])
    elif page == "reference/commands":
        source[0] = "\n\n".join([source[0], *command_entries()])
    elif page == "index":
        source[0] = "\n\n".join([source[0], *sidebar(source[0])])


def setup(application: Sphinx) -> None:
    application.connect("source-read", complete)
