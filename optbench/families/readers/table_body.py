"""What a table's rows of data look like, by which its other rows are told from them."""

import re
from collections import Counter
from dataclasses import dataclass

from .cells import is_value, is_word
from .table import Row

FEW_ROWS = 3  # up to so many, a pattern in a column may be chance


@dataclass(frozen=True)
class Body:
    width: int
    filled: int
    numeric: tuple[int, ...]  # the columns of numbers
    first: int  # the leftmost column in use
    delimiter: str

    @classmethod
    def of(cls, rows: list[Row], delimiter: str) -> "Body":
        rows = [row for row in rows if len(row.filled) > 1 and any(map(is_value, row.cells))]
        # Weighed by their numbers, so that a block of settings does not outvote a short table.
        weights: Counter[int] = Counter()
        for row in rows:
            weights[len(row.filled)] += sum(map(is_value, row.cells))
        filled = max(weights, key=lambda count: (weights[count], count))
        usual = [row.cells for row in rows if len(row.filled) == filled]
        values = Counter(j for cells in usual for j, cell in enumerate(cells) if is_value(cell))
        numeric = sorted(j for j, count in values.items() if 2 * count >= len(usual))
        spans = Counter(span(cells) for cells in reversed(usual))
        first, width = spans.most_common(1)[0][0]
        return cls(width, filled, tuple(numeric), first, delimiter)

    def words_in(self, row: Row) -> int:
        """In the columns of numbers."""
        return sum(is_word(row.cells[j]) for j in self.numeric if j < len(row.cells))

    def values_in(self, row: Row) -> int:
        return sum(is_value(row.cells[j]) for j in self.numeric if j < len(row.cells))

    def is_data(self, row: Row) -> bool:
        """Or a header of numbers."""
        wide = len(row.filled) >= max(self.filled - 1, 2) or is_value(row.filled[0])
        return len(row.filled) > 1 and wide and self.values_in(row) > self.words_in(row)

    def could_name(self, row: Row) -> bool:
        start, end = span(row.cells)
        if self.delimiter == " ":
            return end == self.width
        # Only an index, on the left, and one other column may lack a name.
        gaps = sum(j >= len(row.cells) or not row.cells[j] for j in self.numeric if j >= start)
        enough = len(row.filled) > 1 or (self.filled == 2 and start > self.first)
        return enough and len(row.cells) >= self.width and gaps <= (self.filled > 3)

    def columns_with_fractions(self, rows: list[Row]) -> int:
        """How many have no cell that is written as a whole number."""
        columns = ([row.cells[j] for row in rows if j < len(row.cells)] for j in self.numeric)
        return sum(bool(c) and all(re.search(r"\d[.,]\d", cell) for cell in c) for c in columns)


def span(cells: list[str]) -> tuple[int, int]:
    """From the first cell that is filled to just past the last."""
    used = [j for j, cell in enumerate(cells) if cell]
    return used[0], used[-1] + 1
