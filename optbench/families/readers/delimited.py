"""Splits text into rows of cells, at whichever delimiter it uses."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from ...support.text import FileError, read_text
from .cells import is_value, unquoted
from .numbers import MAX_DIM, MAX_ENTRIES, check_size
from .table import Reading, Row, Table
from .table_layout import NO_TABLE, SAMPLE, find_table

DELIMITERS = "\t;|, "
SAMPLE_CHARACTERS = 2_000_000
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A)#*|%+ |// ) *")  # not a spreadsheet's #DIV/0!
_RULE = re.compile(r"[\s|+:]*[-=_]{3}[-=_\s|+:]*|\s*```\w*\s*")  # as in Markdown


def read_delimited(path: Path, reading: Reading) -> Table:
    text = read_text(path)
    if not text.strip():
        raise FileError(path, "the file is empty, so it has no table")
    delimiter = _delimiter(path, text[:SAMPLE_CHARACTERS])
    rows, cells = [], 0
    for row in _rows(path, text, delimiter):
        rows.append(row)
        cells += len(row.cells)
        check_size(path, "cells", cells, MAX_ENTRIES, row.line)
        check_size(path, "rows", len(rows), MAX_DIM, row.line)
    if delimiter == "\t" and _aligned_with_tabs(rows):
        rows = [row._replace(cells=row.filled) for row in rows]
    return find_table(str(path), rows, reading, delimiter)


def _rows(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    lines = (text.replace("\t", " ") if delimiter == " " else text).split("\n")
    comments = {}
    for line, content in enumerate(lines, 1):
        if mark := _COMMENT.match(content):
            # Out of the parser's sight, since a comment need not close its quotes.
            comments[line], lines[line - 1] = content[mark.end() :], ""
        elif _RULE.fullmatch(content):
            lines[line - 1] = ""
    reader = csv.reader((f"{s}\n" for s in lines), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for raw in reader:
            if line in comments:
                raw = [cell.strip(' "') for cell in comments[line].split(delimiter)]
            cells = [unquoted(cell) for cell in raw if cell or delimiter != " "]
            if reader.line_num > len(lines) - 1 >= line and raw and raw[-1].endswith("\n"):
                raise csv.Error
            if any(cells):
                quoted = lines[line - 1].count('"') >= 2 * sum(map(bool, cells))
                yield Row(line, cells, line in comments, quoted)
            line = reader.line_num + 1
    except csv.Error:
        raise FileError(path, "a quote is not closed, or a cell is far too long", line) from None


def _delimiter(path: Path, text: str) -> str:
    failure = FileError(path, NO_TABLE)
    for delimiter in DELIMITERS:
        sample: list[list[str]] = []
        try:
            rows = (row.cells for row in _rows(path, text, delimiter) if not row.commented)
            for cells in islice(rows, SAMPLE):
                if re.search(r"(?i)\d|true|false", "".join(cells)):
                    sample.append(cells)
        except FileError as error:  # a wrong delimiter can leave a quote open
            failure = error
        split = [cells for cells in sample if _is_split(cells, delimiter)]
        # Titles and remarks may hold digits too, and may outnumber the rows of a short table.
        numeric = [cells for cells in sample if _is_mostly_digits("".join(cells))]
        if split and 2 * len(split) >= (len(numeric) if len(numeric) > 1 else len(sample)):
            whole = [cells for cells in numeric if _is_split(cells, delimiter)]
            if 2 * len(whole) >= len(numeric) or 2 * len(split) >= len(sample):
                return delimiter
    raise failure


def _is_mostly_digits(text: str) -> bool:
    return sum(map(str.isdigit, text)) > sum(map(str.isalpha, text))


def _is_split(cells: list[str], delimiter: str) -> bool:
    if len(cells) < 2 or not any(map(is_value, cells)):
        return False
    # In "1,5 200" the space separates, as it does in "1.5 2.5<tab>3".
    spaced = (cell for cell in cells if " " in cell and all(map(is_value, cell.split())))
    return not any(delimiter == "," or not is_value(cell) for cell in spaced)


def _aligned_with_tabs(rows: list[Row]) -> bool:
    """People press Tab until the columns line up. A program writes as many tabs in each row."""
    plain = [row for row in rows[:SAMPLE] if not row.commented]
    usual = Counter(len(row.filled) for row in plain).most_common(1)[0][0] if plain else 0
    full = [row.cells for row in plain if len(row.filled) == usual]
    places = {tuple(j for j, cell in enumerate(cells) if cell) for cells in full}
    return len(places) > 1 and len(set(map(len, full))) > 1
