"""Files of chips: .npy, or text as an editor, a spreadsheet, MATLAB, Octave or NumPy saves it."""

import re
import warnings

import numpy as np

from .. import checks
from ..errors import in_context
from .files import PathLike, decode_text, read_bytes
from .recordings.npy import NPY_MAGIC, read_array

_MOST_BYTES = 64 << 20  # every Gold code of 2047 chips, as a .npy file or as plain text
_FOREIGN = {b"MATLAB ": "MATLAB", b"PK\3\4": "workbook or .npz", b"\xd0\xcf\x11\xe0": "workbook"}
_PLAIN = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\N{NO-BREAK SPACE}\"'", "--   ")
_REAL = r"(?:\d{1,40}(?:\.\d{0,60})?|\.\d{1,60})(?:[eE][-+]?\d{1,3})?"
# MATLAB prints 1 - 2i with spaces on both sides of the sign; "1 -2i" is two numbers.
_SPACED_COMPLEX = re.compile(rf"(?<=[\d.]) {{1,4}}([-+]) {{1,4}}(?=(?:{_REAL})?[ij]\b)")
_OCTAVE_COMPLEX = re.compile(rf"\(([-+]?{_REAL}),([-+]?{_REAL})\)")
_NUMBER_LINE = re.compile(r"^[-+. \t,;[(]*\d", re.MULTILINE)
_OTHER_THAN_BITS = re.compile(r"^[01 \t,;]*[-+.2-9]", re.MULTILINE)
_SPREADSHEET_ERROR = r"#(?:N/A|NUM|NAME|REF|DIV|VALUE)"
# A comment, or what MATLAB puts where it breaks a long line.
_COMMENT = re.compile(rf"(?!{_SPREADSHEET_ERROR})(#|%|//).*|\.\.\. *\n|Columns? \d.*")
_ASSIGNMENT = re.compile(r"^[\w .\[\]]{1,60}=|\b(np\.)?array\b", re.MULTILINE)
# A missing value, or a negative one as accountants write it.
_DOUBTFUL = re.compile(rf"{_SPREADSHEET_ERROR}|\b[nN]/[aA]\b|\bNA\b|\({_REAL}\)")
_Q_BEFORE_I = re.compile(r"(?im)^\W{0,9}(q|im|imag|imaginary)\W{1,9}(i|re|real)\W{0,9}$")


def read_chips(path: PathLike) -> np.ndarray:
    """The file's codes, one to a row. Bits become chips: 0 is +1, and 1 is −1."""
    data = read_bytes(path, _MOST_BYTES)
    for magic, kind in _FOREIGN.items():
        if data.startswith(magic):
            raise ValueError(f"{path} is a {kind} file; save the chips as CSV, text or .npy")
    is_npy = data.startswith(NPY_MAGIC)
    table = _npy_table(data, path) if is_npy else _text_table(decode_text(data, path), path)
    if not table.size:
        raise ValueError(f"{path} holds no chips")
    if not np.isfinite(table).all():
        raise ValueError(f"{path} holds a chip that is not a finite number")
    codes = _codes_in(table, path)
    if codes.any() and np.isin(codes, (0, 1)).all() and not codes.all():
        codes = 1 - 2 * codes
    elif len(codes) == 1 and not codes[0, 0] and codes[0, 1:].all():
        warnings.warn(f"the first chip in {path} is 0; remove it if it is a heading", stacklevel=2)
    return codes if codes.imag.any() else codes.real


def _codes_in(table: np.ndarray, path: PathLike) -> np.ndarray:
    """Tells a row, a column, I beside Q and a family apart, and drops a spreadsheet's numbering."""
    if table.shape[1] > 1 and _counts_up(table[:, 0]):
        table = table[:, 1:]
    if len(table) > 1 and _counts_up(table[0]):
        table = table[1:]
    rows, columns = table.shape
    if columns == 1:
        return table.T
    if columns == 2 and rows > 2 and not table.imag.any():
        warnings.warn(f"the two columns of {path} are taken as I and Q", stacklevel=3)
        return (table[:, 0] + 1j * table[:, 1])[None]
    if rows > 2 * columns:  # families in use have about as many codes as chips, or fewer
        raise ValueError(
            f"{path} has {rows} rows of {columns} numbers; put one code in one row or one column, "
            "or each of several codes in a row of its own"
        )
    return table


def _counts_up(values: np.ndarray) -> bool:
    return len(values) > 2 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _npy_table(data: bytes, path: PathLike) -> np.ndarray:
    if (table := read_array(data, str(path)).squeeze()).ndim > 2:
        raise ValueError(
            f"{path} holds an array with the shape {table.shape}; save one code as a vector of "
            "numbers, or several as the rows of a matrix"
        )
    with np.errstate(all="ignore"):
        return np.atleast_2d(table).astype(complex)


def _text_table(text: str, path: PathLike) -> np.ndarray:
    text = _ASSIGNMENT.sub("", _COMMENT.sub("", text.translate(_PLAIN)))
    text = _OCTAVE_COMPLEX.sub(r"\1+\2j", _SPACED_COMPLEX.sub(r"\1", text))
    has_brackets = "[" in text
    if not has_brackets and _has_decimal_commas(text):
        text = text.replace(",", ".")
    if not _NUMBER_LINE.search(text):
        text = re.sub(r"(?m)^[-+ \t,;]+$", lambda line: re.sub("[-+]", r"\g<0>1 ", line[0]), text)
    elif not _OTHER_THAN_BITS.search(text):
        text = re.sub(r"(?m)^[01 \t,;]+$", lambda line: " ".join(line[0]), text)
    rows: list[list[complex]] = []
    for number, line in enumerate(text.split("\n"), 1):
        for part in re.split(r"[\];]", line) if has_brackets else [line]:
            with in_context(f"{path}, line {number}"):
                rows += [row] if (row := _row(part, may_be_heading=not rows)) else []
    if len(rows) > 1 and rows[0] == list(range(len(rows[1]) - 1)):  # as pandas heads its columns
        rows = rows[1:]
    if _Q_BEFORE_I.search(text):
        rows = [[*row[:-2], *row[:-3:-1]] for row in rows]
    if len(set(map(len, rows))) > 1:
        rows = [[chip for row in rows for chip in row]]
        warnings.warn(
            f"the lines of {path} differ in length, so they are joined into one code of "
            f"{len(rows[0])} chips",
            stacklevel=3,
        )
    return np.array(rows, complex, ndmin=2)


def _has_decimal_commas(text: str) -> bool:
    """As in "0,5;0,5", "-0,5" and "0,18", but not in "1,-1", "1,0,1" or "0.5,1"."""
    if re.search(r"\d\.\d|,[-+]|,\d+,", text):
        return False
    return bool(re.search(r"\d,\d+[;\t ]+[-+]?\d|-0,\d|\d,\d\d", text))


def _row(line: str, may_be_heading: bool) -> list[complex]:
    if doubtful := _DOUBTFUL.search(line):
        raise ValueError(f"{checks.brief(doubtful[0])} is not a chip")
    line = re.sub(r"[][(){}]", " ", line).strip(" \t,;\x1a")
    words = re.split(r"[\s,;|]+", line) if line.strip() else []
    chips = [_number(word) for word in words]
    numbers = [chip for chip in chips if chip is not None]
    if len(words) > 2 and len(words[0]) > 1 and words[0][0].isalpha() and None not in chips[1:]:
        return numbers  # after the row's label
    # A title may hold a whole number, as "Barker 7" does.
    is_title = 2 * len(numbers) <= len(words) and all(n.real % 1 == 0 for n in numbers)
    if may_be_heading and None in chips and is_title and not re.match(r"[-+]?\.?\d", line):
        return []
    if None in chips:
        raise ValueError(f"{checks.brief(words[chips.index(None)])} is not a chip")
    if re.search(r"[,;] *[,;]|\t\t", line):
        raise ValueError("a cell between two chips is empty")
    return numbers


def _number(word: str) -> complex | None:
    try:
        return complex(re.sub(r"\*?i$", "j", word.replace("+-", "-").replace("++", "+")))
    except ValueError:
        return None
