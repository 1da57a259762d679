"""Columns that only say which row this is."""

import re
from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from ...model.linalg import Vector
from ...support.text import FileError
from .cells import is_value, is_whole
from .table import Column, Reading, Table
from .table_body import FEW_ROWS

# What pandas, R and readr call an index after they have read it as a column.
_MADE_UP = re.compile(r"Unnamed: \d+(\.\d+|_level_\d+)*( Unnamed: .*)?|__index_level_\d+__|\.\.\.1")
_IDENTIFIER = re.compile(
    r"(?i:index|idx|level_\d|(.*[_. ])?id|row[_. ]?(names?|id|nr|number)?|#)|.*[a-z]I[dD]"
)
# These are an index if they count the rows, and may be measurements otherwise.
_COUNTER = re.compile(r"(?i)(sample|obs|observation|case|record|subject|patient)s?|n[or]\.?")
_FROM_R = re.compile(r"X(\.\d+)?")


def nameless_index(table: Table, reading: Reading) -> list[Column]:
    """The index that has no place in the header, and so no number."""
    columns = table.columns
    if stored := [column for column in columns if column.is_index]:
        return stored if reading.index is not False else []
    if not any(column.names for column in columns) or reading.index is False:
        return []
    leading = list(takewhile(lambda column: not column.names, columns))
    if reading.index:
        return leading
    index = list(takewhile(lambda column: not _is_measured(column.cells), leading))
    if len(index) < len(leading) and not reading.drop and _is_sorted(leading[len(index)].cells):
        raise _ambiguous(table, "the first column has no name, and its values are in order")
    return index


def named_index(
    table: Table, columns: list[Column], features: list[Column], reading: Reading
) -> list[Column]:
    """The features that are an index. `columns` are all that have a number."""
    first = columns[0]
    if reading.index is not None:
        wanted = reading.index and len(columns) == len(table.columns) and first in features
        return [first] if wanted else []
    found = [column for column in features if is_identifier(column, columns)]
    if len(features) - len(found) < 2 or first not in features or first in found:
        return found
    if _counts_rows(first.cells):
        from_pandas = len(first.names) > 1 and _whole(first.cells)[0] == 0
        if not first.names or from_pandas or _FROM_R.fullmatch(first.name):
            raise _ambiguous(table, "the first column numbers the rows")
        table.notes.append(f"'{first.name}' numbers the rows, and is used as a feature")
    return found


def is_identifier(column: Column, columns: list[Column]) -> bool:
    if _MADE_UP.fullmatch(column.name):
        return _is_made_up_index(column, columns)
    if _IDENTIFIER.fullmatch(column.name):
        return _identifies(column, columns)
    return bool(_COUNTER.fullmatch(column.name)) and _counts_rows(column.cells)


def _ambiguous(table: Table, cause: str) -> FileError:
    advice = "if it is an index, set problem.index=true (or name it in problem.drop), or else false"
    return FileError(table.place, f"{cause}; {advice}")


def _is_made_up_index(column: Column, columns: list[Column]) -> bool:
    """pandas gives such a name to any column that had none."""
    before = columns[: columns.index(column)]
    leads = all(_MADE_UP.fullmatch(c.name) or _IDENTIFIER.fullmatch(c.name) for c in before)
    return leads or column.name.startswith(("Unnamed: 0", "__")) or _counts_rows(column.cells)


def _identifies(column: Column, columns: list[Column]) -> bool:
    """A "refractive index" is measured, and a "group id" repeats."""
    cells = column.cells
    if _is_measured(cells):
        return False
    from_pandas = column in columns[:2] and re.fullmatch(r"index|level_\d", column.name)
    return bool(from_pandas) or len(set(cells)) == len(cells) > FEW_ROWS


def _is_measured(cells: Sequence[str] | Vector) -> bool:
    if isinstance(cells, np.ndarray):
        return bool((cells != np.round(cells)).any())
    measured = [c for c in cells if re.search(r"\d[.,]\d", c) and is_value(c)]
    # R calls a row that was drawn twice 3 and 3.1.
    wholes = set(cells)
    return any(not re.fullmatch(r"\d+\.\d+", c) or c.split(".")[0] not in wholes for c in measured)


def _is_sorted(cells: Sequence[str] | Vector) -> bool:
    try:
        steps = np.diff([float(str(cell).replace(",", ".")) for cell in cells])
    except ValueError:
        return False
    return bool((steps > 0).all() or (steps < 0).all())


def _whole(cells: Sequence[str] | Vector) -> Vector:
    """Empty unless all are numbers, and those in text are written as whole ones."""
    if isinstance(cells, np.ndarray) or all(map(is_whole, cells)):
        return np.array(cells, dtype=float)
    return np.empty(0)


def _counts_rows(cells: Sequence[str] | Vector) -> bool:
    """From 0 or from 1, in any order."""
    values = np.sort(_whole(cells))
    return len(values) > FEW_ROWS and values[0] in (0, 1) and bool((np.diff(values) == 1).all())
