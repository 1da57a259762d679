"""What one cell of a table means: a number in any usual spelling, a date, a gap or a word."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from ...model.linalg import Vector
from .numbers import MISSING, is_number

BOOLEANS = {"false": "0", "true": "1"}
_WIDE = {0xFF10 + digit: str(digit) for digit in range(10)}
_PLAIN = _WIDE | {0xFF0B: "+", 0xFF0D: "-", 0xFF0E: ".", 0xFF05: "%", 0x2013: "-", 0x2019: "'"}
_CURRENCY = re.compile(r"^([+(-]?)[$€£¥] ?| ?[$€£¥](\)?)$")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other} '])\d{{3}}(\1\d{{3}})*([{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}([ T].*)?|\d\d?:\d\d(:[\d.]+)?")
_ONLY_PLAIN = re.compile(r"[0-9eE.+-]*")


class Exact(str):
    """A number that its file stored as one, so that no decimal mark is in doubt."""


class BadCell(Exception):
    """Its arguments are the cause, and the row."""


def unquoted(cell: str) -> str:
    """Weka and Python put labels between single quotes."""
    cell = cell.strip()
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] == "'" else cell


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_value(cell: str) -> bool:
    """Whether it is a number with one decimal mark or the other."""
    if is_number(cell):
        return True
    bare = _bare(cell)
    return any(_with_point(bare, mark) for mark in ".,")


def is_word(cell: str) -> bool:
    """Neither a number, nor a gap, nor a spreadsheet's error."""
    return not (is_missing(cell) or is_value(cell) or re.fullmatch(r"#[A-Z/0]+[!?]", cell))


def is_whole(cell: str) -> bool:
    return re.fullmatch(r"-?[0-9]{1,18}", cell) is not None


def _bare(cell: str) -> str:
    """Without a currency or a percent sign, and with an accountant's minus in front."""
    if not cell.isascii():
        cell = cell.translate(_PLAIN)
    cell = _CURRENCY.sub(r"\1\2", BOOLEANS.get(cell.lower(), cell))
    if cell.startswith("(") and cell.endswith(")"):
        cell = f"-{cell[1:-1]}"
    elif cell.endswith("-"):
        cell = f"-{cell[:-1]}"
    return cell.removesuffix("%").rstrip()


def _with_point(bare: str, mark: str) -> str | None:
    if grouped := _GROUPED[mark].fullmatch(bare):
        bare = bare.replace(grouped[1], "")
    elif mark == "," and "." in bare:
        return None
    bare = bare.replace(mark, ".")
    return bare if is_number(bare) else None


def decimal_mark(columns: Iterable[Sequence[str]], delimiter: str) -> str:
    """The first cell that can be read in one way only decides."""
    doubtful = None
    for row, cells in enumerate(zip(*columns, strict=True)):
        for cell in cells:
            if isinstance(cell, Exact) or not ("." in cell or "," in cell):
                continue
            marks = [mark for mark in ".," if _with_point(_bare(cell), mark)]
            if len(marks) == 1:
                return marks[0]
            if marks and ("," in cell or delimiter == ";"):
                doubtful = doubtful or (cell, row)
    if doubtful:
        cell, row = doubtful
        advice = "set problem.decimal=comma or problem.decimal=point"
        raise BadCell(f"'{cell}' is ambiguous; {advice}", row)
    return "."


def numbers_in(cells: Sequence[str], mark: str) -> Vector:
    if mark == "." and _ONLY_PLAIN.fullmatch("".join(cells)):  # the usual case, at NumPy's speed
        try:
            if np.isfinite(values := np.array(cells, dtype=float)).all():
                return values
        except ValueError:
            pass
    values = np.array([_number(cell, mark, row) for row, cell in enumerate(cells)])
    percent = np.array(["%" in cell.translate(_PLAIN) for cell in cells])
    if percent.any() and (lost := np.flatnonzero(~percent & (np.abs(values) > 1))).size:
        raise BadCell(f"'{cells[lost[0]]}' has no % sign, unlike other values", lost[0])
    return np.where(percent, values / 100, values)


def _number(cell: str, mark: str, row: int) -> float:
    plain = cell if isinstance(cell, Exact) else _with_point(_bare(cell), mark)
    if plain is None:
        raise BadCell(_fault(cell, mark), row)
    value = float(plain.lower().replace("d", "e").replace(".inf", "inf"))
    if not math.isfinite(value):
        raise BadCell(f"'{cell[:40]}' is not a finite number", row)
    return value


def _fault(cell: str, mark: str) -> str:
    shown = " ".join(cell[:40].split())
    if is_missing(cell):
        return "a value is missing" + (f" ('{cell}')" if cell else "")
    if is_value(cell):
        return f"'{shown}' does not use the file's decimal mark '{mark}'"
    if is_date(cell):
        return f"'{shown}' is a date or a time and not a number"
    if cell.startswith("="):
        return f"the formula '{shown}' has no saved result (save the file from a spreadsheet)"
    return f"'{shown}' is not a number"


def is_date(cell: str) -> bool:
    return _DATE.fullmatch(cell) is not None
