"""Tells a table's header from the titles above it and from the data below it."""

import re
from itertools import pairwise

from ...support.text import FileError
from .cells import BOOLEANS, is_missing, is_value, is_whole, is_word
from .table import TARGET_NAMES, Reading, Row
from .table_body import FEW_ROWS, Body, span

FIRST_YEAR = 1000
_HEADER_ADVICE = "if this row is the header, set problem.header=true, or else false"


def split_header(
    place: str, rows: list[Row], body: Body, reading: Reading
) -> tuple[list[list[str]], list[Row], list[str]]:
    """The rows of names, the rows of data, and notes on what is neither."""
    plain = [row for row in rows if not row.commented]
    start = next((i for i, row in enumerate(plain) if body.is_data(row)), len(plain) - 1)
    lead = plain[:start]
    is_phrase = any(" " in cell for row in lead[-1:] for cell in row.cells)
    if is_phrase and _is_set_apart(plain, start) and _starts_like_pandas(plain[start]):
        return split_header(place, plain[start:], body, reading)
    full = [
        i for i, row in enumerate(lead) if body.could_name(row) and any(map(is_word, row.cells))
    ]
    worded = [i for i in full if not body.values_in(lead[i])]
    under_names = worded and lead[worded[-1]].line >= lead[-1].line - 1 and body.delimiter != " "
    adjoins = lead and not under_names and (lead[-1].quoted or not _is_set_apart(plain, start))
    if adjoins and _is_short_header(place, lead[-1], plain[start:], body, reading):
        return [["", *lead[-1].cells]], plain[start:], []
    if worded:
        top = _top_of_header(plain, worded[-1], body)
    else:
        top = next((i for i, row in enumerate(lead) if not _is_title(row, body)), start)
        top = full[-1] if full else top

    if reading.header is not None:
        end = top + reading.header
        if reading.header == 1 and worded:
            end = worded[-1] + 1
    elif worded:
        end = _end_of_header(place, plain, top, worded[-1] + 1, body)
    else:
        end = top + _is_header(place, plain[top], plain[top + 1 :], body)
    header, data = [row.cells for row in plain[top:end]], plain[end:]
    if len(header) == 1 and len(header[0]) == body.width - 1 and not worded:
        header = [["", *header[0]]]  # pandas prints numbered columns so
    if header or reading.header is not None:
        guessed = reading.header is None and (len(header) > 1 or not worded)
        lines = ", ".join(str(row.line) for row in plain[top:end])
        return header, data, [f"read as the header: line {lines}"] * guessed
    above = rows[: rows.index(plain[top])]
    return _names_above(place, above[-1], body, reading) if above else [], data, []


def _is_set_apart(rows: list[Row], at: int) -> bool:
    """Whether there are more empty lines above this row than below it."""
    if not 0 < at < len(rows) - 1:
        return False
    return rows[at].line - rows[at - 1].line > rows[at + 1].line - rows[at].line


def _starts_like_pandas(row: Row) -> bool:
    return row.filled == [str(j) for j in range(len(row.filled))]


def _is_title(row: Row, body: Body) -> bool:
    """A title is not a row of data with gaps."""
    if is_value(row.filled[0]):
        return body.words_in(row) > body.values_in(row) and len(row.filled) != body.filled
    labelled = body.first not in body.numeric and body.values_in(row)
    return not labelled and not all(map(is_missing, row.cells))


def _top_of_header(rows: list[Row], last: int, body: Body) -> int:
    """Names may have groups above them, as a MultiIndex does, or units below."""
    top = last
    while top and body.delimiter != " " and rows[top - 1].line == rows[top].line - 1:
        above = rows[top - 1]
        if not body.could_name(above) or body.values_in(above):
            break
        top -= 1
    if body.delimiter == " " and last and len(rows[last - 1].cells) == body.width:
        top -= all(re.fullmatch(r"[(\[].*[)\]]|-", cell) is not None for cell in rows[last].cells)
    return top


def _end_of_header(place: str, rows: list[Row], top: int, end: int, body: Body) -> int:
    """Below the last full row of words there may be more of the header."""
    names, row = rows[end - 1], rows[end]
    under_names = span(row.cells)[1] > span(names.cells)[0] and len(row.filled) > 1
    has_units = body.words_in(row) or set(row.filled) == {"-"}
    if under_names and has_units and not any(map(is_value, row.cells)):
        return end + 1  # units, for the columns that have any
    repeats = len(set(names.filled)) < len(names.filled)
    if repeats and all(map(is_whole, row.filled)) and len(row.filled) > 1:  # a level of numbers
        if not row.cells[body.first] and not names.cells[body.first]:
            end += 1
        elif body.columns_with_fractions(rows[end + 1 :]):
            message = "if this row is part of the header, set problem.header=2, or else 1"
            raise FileError(place, message, row.line)
    # Under several rows of names, pandas gives the name of the index a row of its own.
    if end < len(rows) and not rows[top].cells[body.first]:
        row, named = rows[end], span(rows[end - 1].cells)[0]
        stacked = end - top > 1 or (top > 0 and not rows[top - 1].cells[body.first])
        if stacked and span(row.cells)[1] <= named and all(map(is_word, row.filled)):
            row.cells[:] = [""] * len(row.cells)  # nameless, like any other index
            end += 1
    return end


def _is_header(place: str, row: Row, below: list[Row], body: Body) -> bool:
    """For a first row that holds numbers."""
    numbers = [cell for cell in row.cells if is_value(cell)]
    if not below or not numbers:
        return False
    words = [row.cells[j] for j in body.numeric if j < len(row.cells) and is_word(row.cells[j])]
    if len(words) > len(numbers) or any(cell.casefold() in TARGET_NAMES for cell in row.cells):
        return True
    if words and all(cell.lower() in BOOLEANS for cell in numbers):
        return True  # such as "true,predicted"
    if span(row.cells)[0] > body.first:
        labels = ["".join(r.cells[body.first : body.first + 1]) for r in below]
        if body.first not in body.numeric or labels == [str(i) for i in range(len(labels))]:
            return True  # the corner above an index
    doubt = f"'{words[0][:40]}' is not a number" if words else ""
    if all(is_whole(cell.strip("()")) for cell in numbers):
        whole = [int(cell.strip("()")) for cell in numbers]
        if len(words) == len(whole) or _are_names(whole, bool(words), row, below, body):
            return True
        doubt = doubt or _why_names(whole, below, body)
    if doubt:
        raise FileError(place, f"{doubt}; {_HEADER_ADVICE}", row.line)
    return False


def _counts(whole: list[int]) -> bool:
    return len(whole) > 1 and all(b == a + 1 for a, b in pairwise(whole))


def _are_names(whole: list[int], has_words: bool, row: Row, below: list[Row], body: Body) -> bool:
    """Whether the whole numbers of a first row can only be names."""
    if row.quoted and not any(other.quoted for other in below):
        return True
    if not _counts(whole):
        return False
    if has_words or row.filled[0].startswith("("):
        return True
    # pandas numbers unnamed columns from 0, and writes every float with a point.
    has_floats = body.columns_with_fractions(below) > (len(whole) == 2)
    unlike_data = len(row.filled) < body.filled or len(whole) > len(body.numeric)
    return whole[0] == 0 and (has_floats or unlike_data)


def _why_names(whole: list[int], below: list[Row], body: Body) -> str:
    """Why they may be names, if they may."""
    if _counts(whole) and whole[0] == 0:
        return "the row counts from 0, like the column names of pandas"
    if len(whole) < 3 or len(set(whole)) < len(whole):
        return ""
    if _counts(whole) and whole[0] > FIRST_YEAR:
        return "the row counts like years"
    fractions = body.columns_with_fractions(below) if len(below) > FEW_ROWS else 0
    like_positions = whole == sorted(whole) and 0 <= whole[0] < whole[-1] <= 2 * len(whole)
    if fractions == len(whole) or (fractions and like_positions):
        return "this row has whole numbers where the others have fractions"
    return ""


def _is_short_header(place: str, row: Row, data: list[Row], body: Body, reading: Reading) -> bool:
    """R gives no heading to its row names."""
    if len(row.cells) != body.width - 1 or len(row.cells) < 2 or reading.header == 0:
        return False
    if not all(row.cells) or (any(map(is_value, row.cells)) and not row.quoted):
        return False
    if reading.index is not None:
        return reading.index
    labels = [r.cells[0] for r in data]
    if row.quoted or reading.header or body.first not in body.numeric:
        return True
    # R's row names differ, though a row that was drawn twice is called 3 and 3.1.
    if len(set(labels)) < len(labels) or 2 * sum(map(is_whole, labels)) <= len(labels):
        return False
    if body.delimiter != " " or set(labels) <= {str(i) for i in range(len(labels) + 1)}:
        return True
    message = (
        "this line has one word fewer than the rows have values; set problem.index=true if the "
        "first column holds row names, or false if the line is a title"
    )
    raise FileError(place, message, row.line)


def _names_above(place: str, row: Row, body: Body, reading: Reading) -> list[list[str]]:
    """NumPy writes the header as a comment, with whatever delimiter its author typed."""
    text = (body.delimiter or "\t").join(row.cells)
    spellings = [re.split(gap, text.strip()) for gap in (r"\s*[,;]\s*", r"\s+")]
    spellings.insert(body.delimiter == " ", row.cells)
    for names in spellings if row.commented else ():
        if len(names) == body.width and not any(map(is_value, names)):
            return [names]
    words = re.split(r"[\s,;]+", text.casefold())
    as_many = body.width - 1 <= len(words) <= 2 * body.width and not row.commented
    if reading.target is None and as_many and set(words[:-1]) & set(TARGET_NAMES):
        message = (
            f"this line seems to name the target, but does not have {body.width} names; "
            "give the target's number as problem.target"
        )
        raise FileError(place, message, row.line)
    return []
