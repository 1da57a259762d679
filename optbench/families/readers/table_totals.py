"""Rows that sum up other rows, and are no samples."""

import re

import numpy as np

from .cells import BadCell, decimal_mark, is_value, numbers_in
from .table import TARGET_NAMES, Reading, Row
from .table_body import FEW_ROWS, Body

_TOTAL = re.compile(r"(.+ |sub-?)?totals?|sum|summe|gesamt", re.IGNORECASE)
_STATISTIC = re.compile(r"mean|average|avg|median|count|sd|st\.? ?d(ev)?|variance", re.IGNORECASE)
_ALSO_A_NAME = re.compile(r"(min|max)(imum)?|all", re.IGNORECASE)
SUM_TOLERANCE = 1e-3  # of the sum, since a spreadsheet exports rounded figures


def without_totals(
    data: list[Row], header: list[list[str]], body: Body, reading: Reading
) -> tuple[list[Row], list[str]]:
    names = header[-1] if header else []
    classes = (*TARGET_NAMES, (reading.target or "").casefold())

    def is_called(row: Row, pattern: re.Pattern[str], among_numbers: bool = False) -> bool:
        j = next(j for j, cell in enumerate(row.cells) if cell)
        if not pattern.fullmatch(row.cells[j].rstrip(":. ")):
            return False
        name = names[j].casefold() if j < len(names) else ""
        is_class = bool(name and name in classes) or (
            reading.target == str(j + 1) and bool(name or not names)
        )
        return j in body.numeric or not (among_numbers or is_class)

    # A total may stand anywhere; other statistics only at the end.
    end, sure = len(data), len(data)
    while end > 1:
        row = data[end - 1]
        named = is_called(row, _TOTAL) or is_called(row, _STATISTIC)
        if row.summary or named or is_called(row, _ALSO_A_NAME, among_numbers=sure == len(data)):
            sure = end - 1
        elif not is_called(row, _ALSO_A_NAME):
            break
        end -= 1
    kept = [row for row in data[:sure] if not (row.summary or is_called(row, _TOTAL))]
    if len(kept) == len(data) and _ends_with_sums(data, body):
        kept = data[:-1]
    left = sorted({row.line for row in data} - {row.line for row in kept})
    if not left:
        return data, []
    lines = ", ".join(map(str, left[:5])) + (", ..." if len(left) > 5 else "")
    return kept, [f"left out as totals: line {lines}"]


def _ends_with_sums(data: list[Row], body: Body) -> bool:
    """Whether the last row, though it has no label, is the sum of the rest in every column."""
    if len(data) <= FEW_ROWS + 1 or any(len(row.cells) < body.width for row in data):
        return False
    last = data[-1].cells
    numeric = [j for j in body.numeric if j < body.width and is_value(last[j])]
    matches = 0
    for j in reversed(numeric):
        cells = [row.cells[j] for row in data]
        try:
            values = numbers_in(cells, decimal_mark([cells], ""))
        except BadCell:
            return False
        others, total = values[:-1], values[-1]
        with np.errstate(all="ignore"):
            if abs(others.sum() - total) <= SUM_TOLERANCE * abs(total):
                # Small whole numbers of both signs, such as -1 and 1, add up so by chance.
                telling = abs(total) > np.abs(others).max() or total % 1
                matches += bool(telling and np.count_nonzero(others) >= FEW_ROWS)
            elif j != body.first:  # an index just counts on
                return False
    return matches > 1
