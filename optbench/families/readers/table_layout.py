"""Finds the table among rows of cells: below titles and a header, above totals and remarks."""

from ...support.text import FileError
from .cells import is_value, is_word
from .table import Column, Reading, Row, Table
from .table_body import Body
from .table_header import split_header
from .table_totals import without_totals

SAMPLE = 200  # rows that are looked at to learn the layout
NO_TABLE = "no table of numbers with two or more columns was found"


def holds_table(rows: list[Row]) -> bool:
    return any(len(row.filled) > 1 and any(map(is_value, row.cells)) for row in rows[:SAMPLE])


def find_table(place: str, rows: list[Row], reading: Reading, delimiter: str = "") -> Table:
    plain = [row for row in rows if not row.commented]
    if not holds_table(plain):
        raise FileError(place, NO_TABLE)
    body = Body.of(plain[:SAMPLE], delimiter)
    header, data, notes = split_header(place, rows, body, reading)
    data, below = _without_remarks(data, body)
    data, totals = without_totals(data, header, body, reading)
    if not data:
        raise FileError(place, "there are no rows below the header")
    width = _checked_width(place, header, data, body)
    columns = []
    for j in range(width):
        names = tuple(level[j] for level in header if j < len(level) and level[j])
        columns.append(Column(names, [row.cells[j] if j < len(row.cells) else "" for row in data]))
    used = [j for j, column in enumerate(columns) if column.names or any(column.cells)]
    notes += _spacers(place, columns, used, reading)
    lines = [row.line for row in data]
    return Table(place, [columns[j] for j in used], lines, delimiter, notes + totals + below)


def _without_remarks(data: list[Row], body: Body) -> tuple[list[Row], list[str]]:
    """Text below the table, such as its source. A row that was cut short is no remark."""
    end = len(data)
    while end > 1:
        row = data[end - 1]
        words, values = sum(map(is_word, row.cells)), sum(map(is_value, row.cells))
        apart = row.line > data[end - 2].line + 1
        if body.delimiter == " ":
            is_remark = body.words_in(row) > values and (apart or len(row.cells) != body.width)
        else:
            is_text = body.words_in(row) or apart or " " in row.filled[0]
            is_remark = words == len(row.filled) < body.filled and bool(is_text)
        if not is_remark:
            break
        end -= 1
    if end == len(data):
        return data, []
    return data[:end], [f"the text from line {data[end].line} on is left out"]


def _checked_width(place: str, header: list[list[str]], data: list[Row], body: Body) -> int:
    named = max((j + 1 for level in header for j, cell in enumerate(level) if cell), default=0)
    width = max(named, body.width)
    if len(lengths := {len(row.cells) for row in data}) == 1 and min(lengths) >= width:
        longest = max(map(len, header), default=min(lengths))
        if longest >= min(lengths):  # as a spreadsheet writes it: nothing is astray
            return min(lengths)
    needed = width
    if body.width < named and body.width in lengths and len(lengths) > 1:
        needed = body.width  # a last column of remarks, which most rows lack
    for row in data:
        if len(row.cells) < needed:
            cause = "is the file truncated?" if row is data[-1] else "is a value missing?"
        elif any(row.cells[width:]):
            cause = "is a delimiter astray?"
        else:
            continue
        raise FileError(place, f"the row has {len(row.cells)} of {width} values; {cause}", row.line)
    if header and named < body.width and len(header[-1]) < body.width:
        message = f"the header has {named} names, but the rows have {body.width} values"
        raise FileError(place, message)
    return width


def _spacers(place: str, columns: list[Column], used: list[int], reading: Reading) -> list[str]:
    """The same names on both sides of an empty column are two tables."""
    gaps = set() if reading.drop else set(range(used[0], used[-1])) - set(used)
    for gap in gaps:
        left, right = ({c.name for c in side if c.name} for side in (columns[:gap], columns[gap:]))
        if left & right:
            message = "two tables stand side by side; leave out the columns of one by number"
            raise FileError(place, f"{message}, with problem.drop")
    return ["both sides of an empty column are read as one table"] * bool(gaps)
