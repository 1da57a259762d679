"""Chooses a table's target and features, and turns their cells into numbers."""

import re
from collections.abc import Sequence

import numpy as np

from ...model.linalg import Matrix, Vector
from ...support.errors import unknown_name
from ...support.text import FileError
from .cells import BadCell, decimal_mark, is_date, is_missing, is_value, is_whole, numbers_in
from .table import TARGET_NAMES, Column, Reading, Samples, Table
from .table_index import is_identifier, named_index, nameless_index

_REMARKS = re.compile(r"(?i)(remark|note|comment)s?")
MARKS = {"point": ".", "comma": ","}


def samples_of(table: Table, reading: Reading) -> Samples:
    index = nameless_index(table, reading)
    columns = _Columns(table, [column for column in table.columns if column not in index])
    dropped = [columns.find(name, "drop") for name in reading.drop]
    left = [column for column in columns.numbered if column not in dropped]
    if len(left) < 2:
        raise columns.too_few(index + dropped)
    target = (
        _default_target(left, reading.index)
        if reading.target is None
        else columns.find(reading.target, "target")
    )
    if target in dropped:
        raise FileError(
            table.place, f"problem.drop leaves out the target, {columns.called(target)}"
        )
    features = [column for column in left if column is not target]
    named = named_index(table, columns.numbered, features, reading)
    features = [column for column in features if column not in named]
    if not features:
        raise columns.too_few(index + named + dropped)

    is_text = isinstance(target.cells, list) and not any(map(is_value, target.cells))
    numeric = features + [target] * (not is_text)
    try:
        texts = (column.cells for column in numeric if isinstance(column.cells, list))
        mark = MARKS.get(reading.decimal) or decimal_mark(texts, table.delimiter)
    except BadCell as error:
        raise table.error(*error.args) from None
    matrix = np.column_stack([columns.numbers(column, mark) for column in features])
    guessed = reading.target is None
    values = columns.classes(target, guessed) if is_text else columns.numbers(target, mark, True)
    notes = list(table.notes)
    if index or named:
        names = [f"'{column.name}'" if column.name else "unnamed" for column in index + named]
        notes.append(f"left out as an index: {', '.join(names)}")
    if by_number := [
        c for c, name in zip(dropped, reading.drop, strict=True) if c.name not in ("", name)
    ]:
        notes.append(f"left out: {', '.join(columns.called(column) for column in by_number)}")
    return Samples(matrix, values, columns.key(target), is_text, guessed, notes)


def _default_target(columns: list[Column], index: bool | None) -> Column:
    called = [c for c in columns if any(name.casefold() in TARGET_NAMES for name in c.names)]
    if len(called) == 1:
        return called[0]
    measured = (c for c in reversed(columns) if index is False or not is_identifier(c, columns))
    return next(measured, columns[-1])


def _is_slip(column: Column, row: int) -> bool:
    """One word among numbers is better mended than the column left out."""
    cells = column.cells
    if not isinstance(cells, list) or is_missing(cells[row]):
        return False
    return 2 * sum(map(is_value, cells)) > len(cells)


class _Columns:
    """A table's columns, as a user names and counts them."""

    def __init__(self, table: Table, numbered: list[Column]) -> None:
        self.table, self.numbered = table, numbered

    def key(self, column: Column) -> str:
        return " ".join(column.name.split()) or str(self.numbered.index(column) + 1)

    def called(self, column: Column) -> str:
        return f"'{self.key(column)}'"

    def find(self, wanted: str, key: str) -> Column:
        place, count = self.table.place, len(self.numbered)
        for spelling in (str, lambda name: " ".join(name.casefold().split())):
            matches = [
                column
                for column in self.table.columns
                if column.names and spelling(wanted) in map(spelling, (column.name, *column.names))
            ]
            if len(matches) > 1:
                raise FileError(place, f"two columns are called '{wanted}'; give the number of one")
            if matches:
                return matches[0]
        if re.fullmatch(r"-?[0-9]{1,18}", wanted):
            if not 1 <= abs(int(wanted)) <= count:
                raise FileError(place, f"problem.{key}={wanted}: columns count from 1 to {count}")
            return self.numbered[int(wanted) - (int(wanted) > 0)]
        what = "target column" if key == "target" else "column in problem.drop"
        names = [self.key(column) for column in self.numbered]
        raise FileError(place, str(unknown_name(what, wanted, names)))

    def too_few(self, left_out: list[Column]) -> FileError:
        message = "a table needs a column of features and a column for the target"
        if left_out:
            message += ", besides its index (see problem.index) and those in problem.drop"
        return FileError(self.table.place, message)

    def _drop_advice(self, column: Column) -> str:
        name = self.key(column)
        if not re.fullmatch(r"[\w.-]+", name, re.ASCII) and column in self.numbered:
            name = str(self.numbered.index(column) + 1)  # easier to type
        return f"problem.drop={name} leaves the column out"

    def numbers(self, column: Column, mark: str, is_target: bool = False) -> Vector:
        where = f"in column {self.called(column)}"
        if column.fault:
            message = f"{column.fault} {where}; {self._drop_advice(column)}"
            raise FileError(self.table.place, message)
        try:
            if isinstance(column.cells, list):
                return numbers_in(column.cells, mark)
            for row in np.flatnonzero(~np.isfinite(column.cells))[:1]:
                missing = np.isnan(column.cells[row])
                raise BadCell("a value is missing" if missing else "a value is infinite", row)
            return column.cells
        except BadCell as error:
            cause, row = error.args
            if isinstance(column.cells, list) and column.cells[row] in column.names:
                cause, where = "the header is repeated", "here; keep one table in a file or sheet"
            elif (not is_target or not column.names) and not _is_slip(column, row):
                where += f"; {self._drop_advice(column)}"
            raise self.table.error(f"{cause} {where}", row) from None

    def classes(self, column: Column, guessed: bool) -> Vector:
        labels = list(map(str, column.cells))
        may_be_other = guessed and column.name.casefold() not in TARGET_NAMES
        advice = f"; if it is not the target, {self._drop_advice(column)}" * may_be_other
        for row, label in enumerate(labels):
            if is_date(label) or label.startswith("="):
                self.numbers(column, ".")
            if is_missing(label) or re.fullmatch(r"#[A-Z/0]+[!?]", label):
                message = f"the target's value is missing in column {self.called(column)}"
                raise self.table.error(message + advice, row)
        numbers = {label: number for number, label in enumerate(sorted(set(labels)))}
        if may_be_other and (len(numbers) != 2 or _REMARKS.fullmatch(column.name)):
            count = f"logistic regression needs two classes, but the target has {len(numbers)}"
            cause = "remarks" if _REMARKS.fullmatch(column.name) else f"text: {count}"
            message = f"the last column, {self.called(column)}, holds {cause}{advice}"
            raise FileError(self.table.place, message)
        return np.array([numbers[label] for label in labels], dtype=float)


def without_features(place: str, features: Matrix, dropped: Sequence[str], first: int) -> Matrix:
    """For features that have no names, and count from `first`."""
    kept = np.ones(features.shape[1], dtype=bool)
    for name in dropped:
        if not (is_whole(name) and 0 <= int(name) - first < len(kept)):
            last = first + len(kept) - 1
            raise FileError(place, f"problem.drop={name}: features count from {first} to {last}")
        kept[int(name) - first] = False
    if not kept.any():
        raise FileError(place, "problem.drop leaves no features")
    return features[:, np.flatnonzero(kept)] if dropped else features
