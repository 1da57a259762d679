"""The numbers of a CSV table, with either decimal mark, as features and a target."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..model.errors import unknown_name
from ..model.linalg import Rows, Vector
from ..text import FileError
from .numbers import MAX_ENTRIES, MISSING, check_size, number
from .table_layout import Row, looks_numeric, read_layout

TARGET_NAMES = ("target", "label", "class")
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(\{0}\d{{3}})+(\{1}\d*)?"


class Samples(NamedTuple):
    features: Rows
    target: Vector
    target_name: str
    is_text: bool  # the target was words, which are numbered in alphabetical order


def read_delimited(path: Path, target: str | None, decimal: str, header: bool | None) -> Samples:
    names, rows, delimiter = read_layout(path, header)
    check_size(path, "cells", len(names) * len(rows), MAX_ENTRIES)
    kept = [j for j in range(len(names)) if names[j] or not _is_padding(rows, j)]
    chosen = _target_column(path, names, kept, target)
    if len(kept) < 2:
        raise FileError(path, "a table needs a column of features and a column for the target")
    labels = [row.cells[chosen] for row in rows]
    is_text = not any(map(looks_numeric, labels))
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


def _is_padding(rows: list[Row], column: int) -> bool:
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


def _decimal_mark(path: Path, rows: list[Row], columns: list[int], delimiter: str) -> str:
    """The first cell that can be read in one way only decides."""
    doubtful = None
    for row in rows:
        for cell in (row.cells[j] for j in columns):
            marks = re.findall(r"[.,]", cell)
            if not marks or not looks_numeric(cell):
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


def _column(path: Path, rows: list[Row], column: int, name: str, mark: str) -> Vector:
    groups = ["," if mark == "." else ".", " ", "'"]
    grouped = re.compile("|".join(_GROUPED.format(group, mark) for group in groups))
    values = np.empty(len(rows))
    for index, (line, cells, _) in enumerate(rows):
        cell = cells[column]
        if grouped.fullmatch(cell):
            cell = re.sub(f"[{''.join(groups)}]", "", cell)
        try:
            if groups[0] in cell and looks_numeric(cell):
                raise FileError(
                    path, f"'{cell}' does not use the file's decimal mark '{mark}'", line
                )
            values[index] = number(
                cell.replace(mark, ".") if looks_numeric(cell) else cell, path, line
            )
        except FileError as error:
            raise FileError(path, f"{error.args[1]} in column '{name}'", line) from None
    return values
