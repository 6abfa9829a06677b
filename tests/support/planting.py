"""The errors that tests/mutate.py can plant in a source file."""

import ast
import copy
import re
from pathlib import Path
from typing import NamedTuple

_OPPOSITES = {ast.Add: ast.Sub, ast.Sub: ast.Add}
_STRICTER = {ast.Lt: ast.LtE, ast.LtE: ast.Lt, ast.Gt: ast.GtE, ast.GtE: ast.Gt}
_RATES = {"sample_rate": "chip_rate", "chip_rate": "symbol_rate", "symbol_rate": "chip_rate"}
_CONVERSION = re.compile(
    r"[\w.]*(rate|period|_per_\w+|length|hz|\bpi)|2 \* \w+\.pi|1e-?[36]|0\.001"
)
_IMMUNE = re.compile(r"[\w.]+\.imag(\.any\(\)| \*\* 2)|lru_cache\([\w=]+\)")


def _called(node):
    return ast.unparse(node.func).rpartition(".")[2] if isinstance(node, ast.Call) else ""


def _with(node, **fields):
    changed = copy.copy(node)
    vars(changed).update(fields)
    return changed


def signs(node):
    if isinstance(node, ast.BinOp) and type(node.op) in _OPPOSITES:
        yield node, _with(node, op=_OPPOSITES[type(node.op)]())
    if isinstance(node, ast.AugAssign) and type(node.op) in _OPPOSITES:
        yield node.value, ast.UnaryOp(ast.USub(), node.value)
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        yield node, node.operand


def units(node):
    """A conversion left out, one rate for another, or an amplitude's decibels for a power's."""
    if isinstance(node, ast.BinOp) and isinstance(node.op, (ast.Mult, ast.Div, ast.FloorDiv)):
        if _CONVERSION.fullmatch(ast.unparse(node.right)):
            yield node, node.left
        elif isinstance(node.op, ast.Mult) and _CONVERSION.fullmatch(ast.unparse(node.left)):
            yield node, node.right
        if re.match(r"[12]0 \* \w+\.log10", ast.unparse(node)) and _called(node.right):
            yield node.left, ast.Constant(30 - node.left.value)
    is_rate = isinstance(node, ast.Attribute) and node.attr in _RATES
    if is_rate and ast.unparse(node.value).endswith("waveform"):
        yield node, _with(node, attr=_RATES[node.attr])
    if _called(node) == "sqrt":
        yield node, node.args[0]


def constants(node):
    """Twice the value. Whole numbers below 3 mostly count dimensions, and would only crash. The
    tiniest and the largest floats only guard a division or start a search."""
    value = getattr(node, "value", None) if isinstance(node, ast.Constant) else None
    if (type(value) is float and 1e-12 < value < 1e12) or (type(value) is int and value > 2):
        yield node, ast.Constant(2 * value)


def bounds(node):
    """A limit left out, or a loop or a count that is off by one."""
    name = _called(node)
    if name in ("min", "max", "minimum", "maximum") and len(node.args) == 2:
        yield from ((node, kept) for kept in node.args if not isinstance(kept, ast.Constant))
    if name == "clip" and len(node.args) == 3:
        yield node, node.args[0]
    if name == "range":
        end = node.args[len(node.args) > 1]
        yield end, ast.BinOp(end, ast.Sub(), ast.Constant(1))
    is_order = isinstance(node, ast.Compare) and type(node.ops[0]) in _STRICTER
    if is_order and re.search(r"len\(|count|[<>]=? [1-9]\d*$", ast.unparse(node)):  # not floats
        yield node, _with(node, ops=[_STRICTER[type(node.ops[0])](), *node.ops[1:]])


def conjugates(node):
    if _called(node) in ("conj", "conjugate"):
        yield node, node.args[0] if node.args else node.func.value
    if _called(node) == "vdot":
        yield node, _with(node, func=_with(node.func, attr="dot"))
    is_imaginary = isinstance(node, ast.Constant) and type(node.value) is complex and node.value
    if is_imaginary or (isinstance(node, ast.Attribute) and node.attr == "imag"):
        yield node, ast.UnaryOp(ast.USub(), node)


KINDS = {kind.__name__[:-1]: kind for kind in (signs, units, constants, bounds, conjugates)}


class Error(NamedTuple):
    kind: str
    path: Path
    owners: list[str]  # what its statement at the top of the file defines
    node: ast.expr
    wrong: str

    def __str__(self):
        return f"{self.path.name}:{self.node.lineno}: {ast.unparse(self.node)}  ->  {self.wrong}"

    def planted(self):
        """The file with this error. Its lines keep their numbers, which name cached kernels."""
        lines, node = self.path.read_bytes().splitlines(keepends=True), self.node
        before = b"".join([*lines[: node.lineno - 1], lines[node.lineno - 1][: node.col_offset]])
        rest = [lines[node.end_lineno - 1][node.end_col_offset :], *lines[node.end_lineno :]]
        padding = "\n" * (node.end_lineno - node.lineno)
        return before + f"({self.wrong}{padding})".encode() + b"".join(rest)


def _computing(node):
    """The node and all below it, but for messages, patterns, and what no error could change."""
    is_immune = isinstance(node, ast.expr) and _IMMUNE.fullmatch(ast.unparse(node))
    if not (is_immune or isinstance(node, (ast.Raise, ast.JoinedStr, ast.pattern))):
        yield node
        for child in ast.iter_child_nodes(node):
            yield from _computing(child)


def defined_by(statement):
    if hasattr(statement, "name"):
        return [statement.name]
    stored = (node for node in ast.walk(statement) if isinstance(node, ast.Name))
    return [node.id for node in stored if isinstance(node.ctx, ast.Store)]


def errors_in(path):
    for statement in ast.parse(path.read_bytes()).body:
        for node in _computing(statement):
            for name, kind in KINDS.items():
                for right, wrong in kind(node):
                    is_read = isinstance(getattr(right, "ctx", ast.Load()), ast.Load)
                    if is_read and ast.Starred not in (type(right), type(wrong)):
                        yield Error(name, path, defined_by(statement), right, ast.unparse(wrong))
