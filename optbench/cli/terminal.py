"""Plain tables for the terminal."""

import math
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from ..store.labels import printable


def cell(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    return printable(f"{value:.6g}" if isinstance(value, float) else str(value))


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    cells = [list(header), *([cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def shown(path: Path) -> str:
    """Relative, if it lies below the current folder."""
    return os.path.relpath(path) if path.absolute().is_relative_to(Path.cwd()) else str(path)
