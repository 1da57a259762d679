"""Tables as spreadsheets save them: any delimiter, a title, a header or none, decimal commas."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from io import StringIO
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..model.errors import unknown_name
from ..model.linalg import Rows, Vector
from ..text import FileError, read_text
from .numbers import MAX_ENTRIES, MISSING, check_size, is_number, number

DELIMITERS = "\t;|, "
SAMPLE = 200
TARGET_NAMES = ("target", "label", "class")
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(\{0}\d{{3}})+(\{1}\d*)?"


class _Row(NamedTuple):
    line: int
    cells: list[str]


class Samples(NamedTuple):
    features: Rows
    target: Vector
    target_name: str
    is_text: bool  # the target was words, which are numbered in alphabetical order


def read_delimited(path: Path, target: str | None, decimal: str) -> Samples:
    text = read_text(path)
    try:
        delimiter = _delimiter(path, text)
        rows = list(_rows(text, delimiter))
    except csv.Error as error:
        raise FileError(
            path, f"a quote is not closed, or the file is truncated ({error})"
        ) from None
    names, rows = _split_header(path, rows)
    check_size(path, "cells", len(names) * len(rows), MAX_ENTRIES)
    kept = [j for j in range(len(names)) if names[j] or not _is_padding(rows, j)]
    chosen = _target_column(path, names, kept, target)
    if len(kept) < 2:
        raise FileError(path, "a table needs a column of features and a column for the target")
    labels = [row.cells[chosen] for row in rows]
    is_text = not any(map(_looks_numeric, labels))
    numeric = [j for j in kept if j != chosen or not is_text]
    mark = {"point": ".", "comma": ","}.get(decimal) or _decimal_mark(
        path, rows, numeric, delimiter
    )
    columns = {j: _column(path, rows, j, names[j] or str(j + 1), mark) for j in numeric}
    if is_text:
        for row in rows:
            if row.cells[chosen].lower() in MISSING:
                raise FileError(path, "the target's value is missing", row.line)
        columns[chosen] = np.unique(labels, return_inverse=True)[1].astype(float)
    features = np.column_stack([columns[j] for j in kept if j != chosen])
    return Samples(features, columns[chosen], names[chosen] or str(chosen + 1), is_text)


def _rows(text: str, delimiter: str) -> Iterator[_Row]:
    reader = csv.reader(StringIO(text), delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        cells = [cell.strip() for cell in cells if cell or delimiter != " "]
        if any(cells) and not (cells[0].startswith("#") and not any(cells[1:])):
            yield _Row(reader.line_num, cells)


def _delimiter(path: Path, text: str) -> str:
    for delimiter in DELIMITERS:
        sample = list(islice(_rows(text[:2_000_000], delimiter), SAMPLE))
        split = [
            row for row in sample if len(row.cells) > 1 and any(map(_looks_numeric, row.cells))
        ]
        if split and 2 * len(split) >= sum(
            bool(re.search(r"\d", "".join(r.cells))) for r in sample
        ):
            return delimiter
    raise FileError(path, "no table of numbers with two or more columns was found")


def _looks_numeric(cell: str) -> bool:
    return is_number(re.sub(r"[.,' ]", "", cell))


def _split_header(path: Path, rows: list[_Row]) -> tuple[list[str], list[_Row]]:
    """Above the header may stand titles, which fill fewer cells than the table does."""
    filled = Counter(sum(map(bool, row.cells)) for row in reversed(rows[:SAMPLE]))
    usual = max(filled, key=lambda count: (count > 1, filled[count], count))

    def is_title(row: _Row) -> bool:
        cells = [cell for cell in row.cells if cell]
        unnamed_index = not row.cells[0] and len(cells) == usual - 1
        gapped = len(cells) == usual - 1 < len(row.cells) and any(map(_looks_numeric, cells))
        return len(cells) < usual and not (unnamed_index or gapped or _looks_numeric(cells[0]))

    start = next(index for index, row in enumerate(rows) if not is_title(row))
    first, *rest = rows[start:]
    below = rest[0].cells if rest else first.cells
    worded = (
        cell.lower() not in MISSING and not _looks_numeric(cell) and _looks_numeric(under)
        for cell, under in zip(first.cells, below, strict=False)
    )
    # pandas numbers unnamed columns from 0.
    numbered = [cell for cell in first.cells[:-1] if cell] == [str(j) for j in range(usual - 1)]
    has_header = any(worded) or not any(map(_looks_numeric, first.cells))
    has_header = has_header or (numbered and not _looks_numeric(first.cells[-1]))
    rows = rest if has_header else [first, *rest]
    if not rows:
        raise FileError(path, "there are no rows below the header", first.line)
    names = first.cells if has_header else [""] * len(first.cells)
    width = max(j + 1 for j, cell in enumerate(first.cells) if cell)
    if not has_header:
        width = max(width, usual)
    for row in rows:
        if len(row.cells) < width or any(row.cells[width:]):
            cause = "is the file truncated?" if len(row.cells) < width else "is a delimiter astray?"
            message = f"the row has {len(row.cells)} of {width} values; {cause}"
            raise FileError(path, message, row.line)
    if has_header and not names[0] and _counts_rows(rows):
        names, rows = names[1:], [_Row(row.line, row.cells[1:]) for row in rows]
        width -= 1
    return names[:width], rows


def _counts_rows(rows: list[_Row]) -> bool:
    """The index that pandas and R write in a first column without a name."""
    cells = [row.cells[0] for row in rows]
    return all(cell.isdecimal() for cell in cells) and len(set(cells)) == len(cells)


def _is_padding(rows: list[_Row], column: int) -> bool:
    return not any(row.cells[column] for row in rows)


def _target_column(path: Path, names: list[str], kept: list[int], target: str | None) -> int:
    if target is None:
        called = [j for j in kept if names[j].casefold() in TARGET_NAMES]
        return called[0] if len(called) == 1 else kept[-1]
    for spelling in (str, str.casefold):
        matches = [j for j in kept if spelling(names[j]) == spelling(target.strip())]
        if len(matches) > 1:
            raise FileError(path, f"two columns are called '{target}'; give the number of one")
        if matches:
            return matches[0]
    if re.fullmatch(r"-?\d+", target):
        if not 1 <= abs(int(target)) <= len(kept):
            raise FileError(path, f"problem.target={target}: columns count from 1 to {len(kept)}")
        return kept[int(target) - (int(target) > 0)]
    raise FileError(path, str(unknown_name("target column", target, filter(None, names))))


def _decimal_mark(path: Path, rows: list[_Row], columns: list[int], delimiter: str) -> str:
    """The first cell that can be read in one way only decides."""
    doubtful = None
    for row in rows:
        for cell in (row.cells[j] for j in columns):
            marks = re.findall(r"[.,]", cell)
            if not marks or not _looks_numeric(cell):
                continue
            if len(marks) > 1:
                return marks[-1] if marks[0] != marks[-1] else {",": ".", ".": ","}[marks[0]]
            if not re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell):
                return marks[0]
            if marks[0] == "," or delimiter == ";":
                doubtful = doubtful or (cell, row.line)
    if doubtful:
        message = (
            f"'{doubtful[0]}' is ambiguous; set problem.decimal=comma or problem.decimal=point"
        )
        raise FileError(path, message, doubtful[1])
    return "."


def _column(path: Path, rows: list[_Row], column: int, name: str, mark: str) -> Vector:
    groups = ["," if mark == "." else ".", " ", "'"]
    grouped = re.compile("|".join(_GROUPED.format(group, mark) for group in groups))
    values = np.empty(len(rows))
    for index, (line, cells) in enumerate(rows):
        cell = cells[column]
        if grouped.fullmatch(cell):
            cell = re.sub(f"[{''.join(groups)}]", "", cell)
        try:
            if groups[0] in cell and _looks_numeric(cell):
                raise FileError(
                    path, f"'{cell}' does not use the file's decimal mark '{mark}'", line
                )
            values[index] = number(
                cell.replace(mark, ".") if _looks_numeric(cell) else cell, path, line
            )
        except FileError as error:
            raise FileError(path, f"{error.args[1]} in column '{name}'", line) from None
    return values
