"""What the readers of tables share: rows of cells, then named columns, then samples."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ...model.linalg import Matrix, Vector
from ...support.text import FileError

TARGET_NAMES = ("target", "label", "class")


@dataclass(frozen=True)
class Reading:
    """The user's keys that say how a table is read. None leaves the choice to the reader."""

    target: str | None = None
    drop: Sequence[str] = ()
    header: int | None = None  # how many rows of names
    index: bool | None = None
    decimal: str = "auto"
    sheet: str | None = None


class Row(NamedTuple):
    line: int
    cells: list[str]
    commented: bool = False
    quoted: bool = False  # every cell is marked as text
    summary: bool = False  # its formulas sum up the rows above

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


@dataclass(eq=False)
class Column:
    names: tuple[str, ...]  # one for each row of the header in which it has any
    cells: list[str] | Vector
    is_index: bool = False  # the file says so
    fault: str = ""  # why it can be neither a feature nor the target

    @property
    def name(self) -> str:
        return " ".join(self.names)


@dataclass
class Table:
    place: str  # the file, and the sheet if it has any
    columns: list[Column]
    lines: list[int] | None = None  # of each row, in a format that has lines
    delimiter: str = ""
    notes: list[str] = field(default_factory=list)

    def error(self, message: str, row: int) -> FileError:
        if self.lines is None:
            return FileError(f"{self.place}, row {row + 1}", message)
        return FileError(self.place, message, self.lines[row])


class Samples(NamedTuple):
    features: Matrix
    target: Vector
    target_name: str = ""
    is_text: bool = False  # the target was words, which are numbered in alphabetical order
    target_guessed: bool = False
    notes: Sequence[str] = ()
