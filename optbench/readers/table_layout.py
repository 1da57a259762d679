"""Finds a table in text: its delimiter, its header among titles and comments, and its rows."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from io import StringIO
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ..text import FileError, read_text
from .numbers import MISSING, is_number

DELIMITERS = "\t;|, "
SAMPLE = 200  # rows
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)\s*")  # not a spreadsheet's #DIV/0!


class Row(NamedTuple):
    line: int
    cells: list[str]
    commented: bool = False


def looks_numeric(cell: str) -> bool:
    return is_number(re.sub(r"[.,' ]", "", cell))


def read_layout(path: Path, header: bool | None) -> tuple[list[str], list[Row], str]:
    """The columns' names, empty where there are none; the rows of data; and the delimiter."""
    text = read_text(path)
    try:
        delimiter = _delimiter(path, text)
        rows = list(_rows(text, delimiter))
    except csv.Error as error:
        message = f"a quote is not closed, or the file is truncated ({error})"
        raise FileError(path, message) from None
    plain = [row for row in rows if not row.commented]
    filled = Counter(sum(map(bool, row.cells)) for row in plain[:SAMPLE])
    usual = max(filled, key=lambda count: (count > 1, filled[count], count))
    start = next(index for index, row in enumerate(plain) if not _is_title(row, usual))
    first, *rest = data = plain[start:]
    if _is_header(path, first, rest[0] if rest else first) if header is None else header:
        names, data = first.cells, rest
    else:
        above = rows[: rows.index(first)][-1:]
        quoted = text.split("\n", first.line)[first.line - 1].startswith('"')
        names = _names_above(above[0], usual, quoted) if above and header is None else []
    if not data:
        raise FileError(path, "there are no rows below the header", first.line)

    width = max(j + 1 for j, cell in enumerate(names or first.cells) if cell)
    width = width if names else max(width, usual)
    for row in data:
        if len(row.cells) < width or any(row.cells[width:]):
            cause = "is the file truncated?" if len(row.cells) < width else "is a delimiter astray?"
            message = f"the row has {len(row.cells)} of {width} values; {cause}"
            raise FileError(path, message, row.line)
    # A first column without a name is the index that pandas and R write, unless it is measured.
    if names and not names[0] and not any(re.search(r"\d[.,]\d", row.cells[0]) for row in data):
        return names[1:width], [Row(row.line, row.cells[1:]) for row in data], delimiter
    return names[:width] or [""] * width, data, delimiter


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(StringIO(text), delimiter=delimiter, skipinitialspace=True)
    for raw in reader:
        cells = [cell.strip() for cell in raw]
        mark = _COMMENT.match(cells[0]) if cells else None
        if mark:
            cells[0] = cells[0][mark.end() :]
        cells = [cell for cell in cells if cell or delimiter != " "]
        if any(cells):
            yield Row(reader.line_num, cells, mark is not None)


def _delimiter(path: Path, text: str) -> str:
    for delimiter in DELIMITERS:
        rows = (row.cells for row in _rows(text[:2_000_000], delimiter) if not row.commented)
        sample = [cells for cells in islice(rows, SAMPLE) if re.search(r"\d", "".join(cells))]
        split = [cells for cells in sample if len(cells) > 1 and any(map(looks_numeric, cells))]
        if delimiter == ",":  # in "1,5 200" the space separates
            split = [
                cells for cells in split if not any(" " in c and looks_numeric(c) for c in cells)
            ]
        if split and 2 * len(split) >= len(sample):
            return delimiter
    raise FileError(path, "no table of numbers with two or more columns was found")


def _is_title(row: Row, usual: int) -> bool:
    """A title fills fewer cells than the table does, and is not a row with a gap."""
    cells = [cell for cell in row.cells if cell]
    one_short = len(cells) == usual - 1 < len(row.cells)
    in_table = one_short and (not row.cells[0] or any(map(looks_numeric, cells)))
    return len(cells) < usual and not in_table and not looks_numeric(cells[0])


def _is_header(path: Path, row: Row, below: Row) -> bool:
    numbers = [cell for cell in row.cells if looks_numeric(cell)]
    words = [
        cell
        for cell, under in zip(row.cells, below.cells, strict=False)
        if cell.lower() not in MISSING and not looks_numeric(cell) and looks_numeric(under)
    ]
    if not numbers or len(words) >= len(numbers):
        return True
    start = int(numbers[0]) if numbers[0].isdecimal() else -1
    counts = len(numbers) > 1 and numbers == [str(start + j) for j in range(len(numbers))]
    measured = sum(not cell.isdecimal() for cell in below.cells if looks_numeric(cell))
    # pandas numbers unnamed columns from 0.
    if counts and (
        words or (start == 0 and (not row.cells[0] or measured >= max(len(numbers) - 1, 2)))
    ):
        return True
    if words or (counts and start > 1000 and len(numbers) > 2):
        cause = f"'{words[0]}' is not a number" if words else "the row counts like years"
        message = f"{cause}; if this row is the header, set problem.header=true, or else false"
        raise FileError(path, message, row.line)
    return False


def _names_above(row: Row, usual: int, quoted: bool) -> list[str]:
    """NumPy writes the header as a comment, and R leaves out the heading of its row names."""
    if any(map(looks_numeric, row.cells)):
        return []
    if row.commented and len(row.cells) == usual:
        return row.cells
    return ["", *row.cells] if quoted and len(row.cells) == usual - 1 > 1 else []
