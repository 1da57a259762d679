"""Numbers as people and Fortran write them, and the limits on what a file may claim."""

import math
import re
from pathlib import Path

from ...support.text import FileError

MAX_DIM = 10_000_000  # variables, rows or samples
MAX_ENTRIES = 50_000_000
INFINITE_FROM = 9e19  # a bound this large means "none"
INTEGERS = "integer variables are not supported"
MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "none", "?", "-", ".")
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([ed][+-]?\d+)?|[+-]?\.?inf(inity)?", re.IGNORECASE)


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def is_prose(words: list[str]) -> bool:
    """A line such as a signature under the data."""
    return bool(words) and words[0][0].isalpha() and not is_number(words[0])


def number(text: str, path: Path, line: int | None, infinite: bool = False) -> float:
    if not is_number(text):
        missing = text.lower() in MISSING
        cause = "a value is missing" if missing else f"'{text[:40]}' is not a number"
        raise FileError(path, cause + (f" ('{text}')" if missing and text else ""), line)
    value = float(text.lower().replace("d", "e").replace(".inf", "inf"))
    if not (infinite or math.isfinite(value)):
        raise FileError(path, f"'{text}' is not a finite number", line)
    return value


def spaced_number(text: str, path: Path, line: int, infinite: bool = False) -> float:
    """Where spaces separate the fields, a comma can only be a decimal mark or group thousands."""
    if "," in text:
        if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text):
            raise FileError(path, f"'{text}' is ambiguous; write it with a decimal point", line)
        if is_number(plain := text.replace(",", ".")):
            text = plain
    return number(text, path, line, infinite)


def check_size(path: Path, what: str, size: int, limit: int, line: int | None = None) -> None:
    if size > limit:
        raise FileError(path, f"{size:,} {what} are above the limit of {limit:,}", line)
