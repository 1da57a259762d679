"""The rows of one sheet of an Excel workbook."""

import datetime
import io
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...support.errors import InputError, ReadError, unknown_name
from ...support.extras import optional
from ...support.text import FileError, plain_characters, read_bytes
from ...support.unpacking import checked_zip, zip_member
from .cells import Exact, unquoted
from .numbers import MAX_DIM, MAX_ENTRIES, check_size
from .table import Reading, Row, Table
from .table_layout import NO_TABLE, find_table, holds_table

OLD_OFFICE = b"\xd0\xcf\x11\xe0"
SAVE_AS = "save it as .xlsx or CSV"
# A formula that is nothing but a statistic of cells in one column.
_SUMMARY = re.compile(
    r"=(?:_xlfn\.)?(?:SUM|AVERAGE|MEDIAN|MIN|MAX|COUNTA?|STDEV[.SP]*|VAR[.SP]*|SUBTOTAL)"
    r"\((?:\d+,)?(?:([A-Z]+)\d+:\1(\d+)|\w*\[[^@\[\]]+\])\)"
)


def read_workbook(path: Path, reading: Reading) -> Table:
    data = read_bytes(path)
    try:
        stale = _inspect(path, data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not used
            name, rows, several = _chosen_sheet(path, _Book(path, data, stale), reading.sheet)
    except InputError:
        raise
    except MemoryError as error:
        raise ReadError.of(path, error) from None
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        cause = str(error).partition("\n")[0]
        raise FileError(path, f"the workbook is truncated or damaged ({cause})") from None
    table = find_table(f"{path}, sheet '{name}'", rows, reading)
    if several and reading.sheet is None:
        table.notes.insert(0, f"from the sheet '{name}'")
    return table


def _inspect(path: Path, data: bytes) -> bool:
    """Refuses what is no .xlsx. True if the writer left the formulas for Excel to compute."""
    if data.startswith(OLD_OFFICE):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise FileError(path, "the workbook is encrypted; save it without a password")
        raise FileError(path, f"Excel's old .xls format is not read; {SAVE_AS}")
    if not data.startswith(b"PK"):
        raise FileError(path, "this is not an Excel workbook" if data else "the file is empty")
    with checked_zip(path, data) as archive:
        names = archive.namelist()
        for member, kind in (("xl/workbook.bin", "Excel's .xlsb"), ("content.xml", "OpenDocument")):
            if member in names:
                raise FileError(path, f"{kind} format is not read; {SAVE_AS}")
        settings = zip_member(archive, "xl/workbook.xml") if "xl/workbook.xml" in names else b""
    return re.search(rb'fullCalcOnLoad="(1|true)"', settings) is not None


class _Book:
    def __init__(self, path: Path, data: bytes, stale: bool) -> None:
        self._path, self._data, self._stale = path, data, stale
        self._typed = self._open(results=False)
        self.sheets = {sheet.title: sheet.sheet_state for sheet in self._typed.worksheets}

    def _open(self, results: bool) -> Any:
        openpyxl = optional("openpyxl", "reading an Excel workbook")
        stream = io.BytesIO(self._data)
        return openpyxl.load_workbook(stream, read_only=True, data_only=results, keep_links=False)

    def _cells(self, book: Any, name: str) -> Iterator[tuple[int, tuple[Any, ...]]]:
        sheet, count = book[name], 0
        sheet.reset_dimensions()  # some writers state them wrongly
        for line, cells in enumerate(sheet.iter_rows(), 1):
            count += len(cells)
            check_size(self._path, "cells", count, MAX_ENTRIES)
            check_size(self._path, "rows", line, MAX_DIM)
            if cells:
                yield line, cells

    def rows(self, name: str) -> list[Row]:
        values: dict[int, list[object]] = {}
        formulas: dict[int, dict[int, str]] = {}
        for line, cells in self._cells(self._typed, name):
            values[line] = [cell.value for cell in cells]
            for j, cell in enumerate(cells):
                if cell.data_type == "f":
                    text = str(getattr(cell.value, "text", cell.value))
                    formulas.setdefault(line, {})[j] = "=" + text.removeprefix("=")
        if formulas:
            for line, cells in self._cells(self._open(results=True), name):
                saved = formulas.get(line, {})
                for j, formula in saved.items():
                    result = cells[j].value
                    # In place of a result, openpyxl saves nothing and XlsxWriter saves 0.
                    unsaved = self._stale and result in (None, 0)
                    values[line][j] = formula if unsaved else result
        rows = []
        for line, entries in values.items():
            texts = [_text(entry) for entry in entries]
            while texts and not texts[-1]:
                texts.pop()
            if texts:
                quoted = not any(isinstance(text, Exact) for text in texts)
                summary = _sums_up(line, texts, formulas.get(line, {}))
                rows.append(Row(line, texts, quoted=quoted, summary=summary))
        width = max((len(row.cells) for row in rows), default=0)
        check_size(self._path, "cells", width * len(rows), MAX_ENTRIES)
        for row in rows:
            row.cells.extend([""] * (width - len(row.cells)))
        return rows


def _text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Exact(repr(value))
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else unquoted(plain_characters(str(value)))


def _sums_up(line: int, texts: list[str], formulas: dict[int, str]) -> bool:
    """A running total beside measurements does not make their row a total."""
    found = (_SUMMARY.fullmatch(text.replace("$", "")) for text in formulas.values())
    typed = any(isinstance(text, Exact) and j not in formulas for j, text in enumerate(texts))
    return not typed and any(match and int(match[2] or 0) < line for match in found)


def _chosen_sheet(path: Path, book: _Book, wanted: str | None) -> tuple[str, list[Row], bool]:
    """Its name, its rows, and whether there are others."""
    names = list(book.sheets)
    if wanted is not None:
        keys = {str(number): name for number, name in enumerate(names, 1)}
        keys |= {name.strip().casefold(): name for name in names}
        if (name := keys.get(wanted.strip().casefold())) is None:
            raise FileError(path, str(unknown_name("problem.sheet", wanted, names)))
        return name, book.rows(name), len(names) > 1
    visible = [name for name in names if book.sheets[name] == "visible"]
    found = None
    for name in visible:
        if holds_table(rows := book.rows(name)):
            if found:
                choices = ", ".join(f"'{name}'" for name in visible)
                raise FileError(
                    path, f"several sheets hold numbers; set problem.sheet to one of {choices}"
                )
            found = name, rows, len(names) > 1
    if found is None:
        raise FileError(path, NO_TABLE)
    return found
