"""MPS and QPS, in free and in fixed form.

highspy's free-form parser misreads files whose names are all digits, so this one checks every
name that it meets. A file is read as free form, and by fixed columns if that fails.
"""

import re
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np
from scipy import sparse

from ...support.text import FileError, read_text
from .numbers import INFINITE_FROM, INTEGERS, spaced_number
from .program import MAXIMISES, Program, matrix_of, symmetric, vector_of

Place = TypeVar("Place")

QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION", "QUADS", "HESSIAN")
SECTIONS = (
    "NAME",
    "OBJSENSE",
    "OBJSENCE",
    "OBJNAME",
    "ROWS",
    "COLUMNS",
    "RHS",
    "RANGES",
    "BOUNDS",
    "ENDATA",
    *QUADRATIC,
)
UNSUPPORTED = ("QCMATRIX", "CSECTION", "SOS", "INDICATORS", "GROUPS", "VARIABLES", "ELEMENT")
FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
# The comments with which GLPK begins a file.
_GLPK_HEADER = re.compile(r"^\* Class: +(LP|MIP)\s+\* Rows:", re.MULTILINE | re.IGNORECASE)


def read_mps(path: Path) -> Program:
    text, errors = read_text(path), []
    lines, by_glpk = text.split("\n"), bool(_GLPK_HEADER.search(text[:1000]))
    for split in (str.split, _fixed_fields):
        try:
            return _Reader(path, split, by_glpk).read(lines)
        except FileError as error:
            errors.append(error)
    raise max(errors, key=lambda error: error.args[2] or len(lines))


def _fixed_fields(line: str) -> list[str]:
    """Nothing, which no section accepts, unless the gaps between the fields are blank."""
    gaps = line[:1] + line[3:4] + line[12:14] + line[22:24] + line[36:39] + line[47:49]
    fields = (line[start:end].strip() for start, end in FIXED_FIELDS)
    return [] if gaps.strip() else [field for field in fields if field]


class _Reader:
    def __init__(self, path: Path, split: Callable[[str], list[str]], by_glpk: bool) -> None:
        self.path, self.split, self.by_glpk, self.line = path, split, by_glpk, 0
        self.rows: dict[str, int] = {}
        self.kinds: list[str] = []
        self.columns: dict[str, int] = {}
        self.entries: dict[tuple[int, int], float] = {}
        self.sides: dict[str, dict[int, float]] = {"RHS": {}, "RANGES": {}}
        self.first_set: dict[str, str] = {}
        self.unused: dict[str, None] = {}
        self.low: dict[int, float] = {}
        self.high: dict[int, float] = {}
        self.curvature: dict[tuple[int, int], float] = {}
        self.section, self.quadratic, self.objective, self.sign = "", "", "", 1.0

    def error(self, message: str) -> FileError:
        return FileError(self.path, message, self.line)

    def read(self, lines: list[str]) -> Program:
        for self.line, text in enumerate(lines, 1):
            words = text.split()
            if text.upper().startswith("*SENSE:MAX"):  # PuLP's only mark of a maximisation
                self.sign = -1.0
            if not words or text.startswith("*"):
                continue
            head, indented = words[0].upper(), text[0].isspace()
            if head in (*SECTIONS, *UNSUPPORTED) and (
                len(words) == 1 or self._titles(words, indented)
            ):
                if head == "ENDATA":
                    self._refuse_more(lines)
                    return self._program()
                self._begin(head, words[1:])
            elif self.section in ("OBJSENSE", "OBJSENCE", "OBJNAME"):
                self._begin(self.section, words)
            elif self.section not in ("", "NAME"):
                if len(words) == 1 and not indented:
                    raise self.error(f"unknown section '{words[0][:40]}'")
                self._data(self.split(self._without_comment(text)))
        if not self.rows:
            raise FileError(self.path, "there is no ROWS section, so this is not an MPS file")
        self.line -= not lines[-1]
        raise self.error("the file is truncated: it ends without ENDATA")

    def _without_comment(self, text: str) -> str:
        """From the third field on, a $ begins a comment, unless it begins a known name."""
        for word in list(re.finditer(r"\S+", text))[2:] if "$" in text else ():
            if word[0][0] == "$" and word[0] not in self.rows and word[0] not in self.columns:
                return text[: word.start()]
        return text

    def _refuse_more(self, lines: list[str]) -> None:
        """Some old files append Q as a second model, which must not be dropped in silence."""
        for line, text in enumerate(lines[self.line :], self.line + 1):
            if text.partition(" ")[0].upper() in ("ROWS", *QUADRATIC):
                raise FileError(self.path, "a section follows ENDATA; move it in front", line)

    def _titles(self, words: list[str], indented: bool) -> bool:
        """In free form a data line may start in column 1, even with the word RHS."""
        if words[0].upper() == "NAME":
            return not self.rows
        return not indented and len(words) == 2 and words[0].upper() not in ("RHS", "RANGES")

    def _begin(self, section: str, rest: list[str]) -> None:
        if section in UNSUPPORTED:
            raise self.error(f"the section {section} is not supported: only QPs and LPs are read")
        self.section = section
        if section in QUADRATIC:
            self.quadratic = section
            if section == "QSECTION" and rest and self.kinds[self._row(rest[0])] != "N":
                raise self.error("quadratic constraints are not supported")
        elif section == "OBJNAME" and rest:
            self.objective = rest[0]
        elif section.startswith("OBJSEN") and rest:
            if rest[0].upper()[:3] not in ("MIN", "MAX"):
                raise self.error(f"OBJSENSE must be MIN or MAX, not '{rest[0]}'")
            self.sign = -1.0 if rest[0].upper().startswith("MAX") else 1.0

    def _data(self, fields: list[str]) -> None:
        if self.section == "ROWS":
            if len(fields) != 2 or fields[0].upper() not in ("N", "E", "L", "G"):
                raise self.error("a row needs a type (N, E, L or G) and a name")
            if fields[1] in self.rows:
                raise self.error(f"the row '{fields[1]}' is declared twice")
            self.rows[fields[1]] = len(self.kinds)
            self.kinds.append(fields[0].upper())
        elif self.section == "BOUNDS":
            self._bound(fields)
        elif self.section in self.sides:
            named = (len(fields) % 2 and fields[0] not in self.rows) or len(fields) in (3, 5)
            pairs = self._pairs(fields[named:], self._row, infinite=True)
            if self._in_first_set(fields[0] if named else ""):
                for row, value in pairs:
                    self._put(self.sides[self.section], row, value)
        elif self.section != "COLUMNS":
            for other, value in self._pairs(fields[1:], self._column):
                self._put(self.curvature, (self._column(fields[0]), other), value)
        elif any(field.strip("'\"").upper() in ("INTORG", "INTEND") for field in fields[1:]):
            raise self.error(f"{INTEGERS} (an INTORG marker)")
        else:
            for row, value in self._pairs(fields[1:], self._row):
                column = self.columns.setdefault(fields[0], len(self.columns))
                self._put(self.entries, (row, column), value)

    def _pairs(
        self, fields: list[str], find: Callable[[str], int], infinite: bool = False
    ) -> list[tuple[int, float]]:
        if len(fields) not in (2, 4):
            raise self.error(f"a name or a value is missing or extra in {self.section}")
        values = (spaced_number(text, self.path, self.line, infinite) for text in fields[1::2])
        return list(zip(map(find, fields[::2]), values, strict=True))

    def _put(self, table: dict[Place, float], place: Place, value: float) -> None:
        if place in table:
            raise self.error(f"this entry of {self.section} is given twice")
        table[place] = value

    def _in_first_set(self, name: str) -> bool:
        """A file may hold several named right-hand sides or bounds; the first is the problem."""
        if name and self.first_set.setdefault(self.section, name) != name:
            self.unused[f"the {self.section} set '{name}' is not used, only the first"] = None
            return False
        return True

    def _row(self, name: str) -> int:
        if name not in self.rows:
            raise self.error(f"'{name}' is not a row of the ROWS section")
        return self.rows[name]

    def _column(self, name: str) -> int:
        if name not in self.columns:
            raise self.error(f"'{name}' is not a variable of the COLUMNS section")
        return self.columns[name]

    def _bound(self, fields: list[str]) -> None:
        kind, rest = fields[0].upper() if fields else "", fields[1:]
        if kind in ("BV", "LI", "UI", "SC"):
            raise self.error(f"{INTEGERS} (a bound of type {kind})")
        if kind not in ("UP", "LO", "FX", "FR", "MI", "PL") or not 1 <= len(rest) <= 3:
            raise self.error(
                "a bound needs a type (UP, LO, FX, FR, MI or PL), a variable and a value"
            )
        if kind in ("UP", "LO", "FX"):
            set_name = rest[0] == self.first_set.get("BOUNDS") or rest[0] not in self.columns
            if len(rest) == 1 or (len(rest) == 2 and set_name and rest[1] in self.columns):
                raise self.error("a value is missing")
            value = spaced_number(rest.pop(), self.path, self.line, infinite=True)
        elif len(rest) == 3 or (
            len(rest) == 2 and rest[1] not in self.columns and rest[0] in self.columns
        ):
            rest.pop()  # a value that means nothing
        column = self._column(rest[-1])
        if not self._in_first_set(rest[0] if len(rest) == 2 else ""):
            return
        if kind in ("LO", "FX", "FR", "MI"):
            self.low[column] = value if kind in ("LO", "FX") else -np.inf
        if kind in ("UP", "FX", "FR", "PL"):
            self.high[column] = value if kind in ("UP", "FX") else np.inf

    def _program(self) -> Program:
        n, kinds = len(self.columns), np.array(self.kinds)
        if not n:
            raise self.error("the file has no variables")
        table = matrix_of(self.entries, (len(kinds), n))
        side, width = (vector_of(self.sides[name], len(kinds), 0.0) for name in ("RHS", "RANGES"))
        ranged = np.isin(np.arange(len(kinds)), list(self.sides["RANGES"]))
        reach = np.where(ranged, np.abs(width), np.inf)
        below = np.select([kinds == "L", kinds == "E"], [reach, np.maximum(-width, 0)], 0.0)
        above = np.select([kinds == "G", kinds == "E"], [reach, np.maximum(width, 0)], 0.0)
        row_low = np.where(below >= INFINITE_FROM, -np.inf, side - np.minimum(below, INFINITE_FROM))
        row_high = np.where(above >= INFINITE_FROM, np.inf, side + np.minimum(above, INFINITE_FROM))

        notes = [MAXIMISES] if self.sign < 0 else []
        notes += self.unused
        if freed := [j for j, top in self.high.items() if top < 0 and j not in self.low]:
            self.low |= dict.fromkeys(freed, -np.inf)
            notes.append("a negative UP bound without a LO bound leaves no lower bound")
        free, kept = np.flatnonzero(kinds == "N"), np.flatnonzero(kinds != "N")
        chosen = [self._row(self.objective)] if self.objective else free[:1]
        c = table[chosen].toarray().sum(axis=0)
        constant = side[chosen].sum() * (1 if self.by_glpk else -1)
        if self.by_glpk and self.sign > 0:
            notes.append("GLPK's MPS does not say whether to maximise, so this is minimised")
        if self.by_glpk and constant:
            notes.append("the objective row's RHS is the constant itself, as GLPK writes it")
        return Program(
            Q=self.sign * self._hessian(n),
            c=self.sign * c,
            constant=self.sign * constant,
            A=table[kept],
            row_low=row_low[kept],
            row_high=row_high[kept],
            low=vector_of(self.low, n, 0.0),
            high=vector_of(self.high, n, np.inf),
            notes=notes,
        )

    def _hessian(self, n: int) -> sparse.csr_array:
        Q = matrix_of(self.curvature, (n, n))
        both = any(i != j and (j, i) in self.curvature for i, j in self.curvature)
        if self.quadratic == "QMATRIX" or (both and self.quadratic == "QSECTION"):
            return symmetric(Q, self.quadratic, self.path)
        if both:
            message = (
                f"{self.quadratic} lists both triangles; list one, or call the section QMATRIX"
            )
            raise self.error(message)
        return (Q + Q.T - sparse.diags_array(Q.diagonal())).tocsr()
