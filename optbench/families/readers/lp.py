"""CPLEX's LP format, as CPLEX, Gurobi, HiGHS, GLPK and PuLP write it.

highspy's reader takes only a file on disk, and names neither the line nor the cause of a fault.
"""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from ...support.errors import FileError
from ...support.text import read_text
from .lp_tokens import Token, sections
from .numbers import spaced_number
from .program import MAXIMISES, Program, matrix_of, vector_of

# GLPK's only record of a constant in the objective is this comment.
_GLPK_CONSTANT = re.compile(r"^\s*\\\* constant term = (\S+) \*\\", re.MULTILINE | re.IGNORECASE)
Terms = dict[int, float]


def read_lp(path: Path) -> Program:
    text = read_text(path)
    objective, *others = sections(path, text)
    reader = _Reader(path)
    reader.begin(objective.tokens)
    c, constant = reader.objective()
    for section in others:
        reader.begin(section.tokens)
        while reader.peek():
            reader.bound() if section.kind == "bounds" else reader.row()
    if not (n := len(reader.columns)):
        raise FileError(path, "the file has no variables")

    sign, notes = (-1.0, [MAXIMISES]) if objective.kind == "max" else (1.0, [])
    if comment := _GLPK_CONSTANT.search(text):
        constant += spaced_number(comment[1], path, text.count("\n", 0, comment.end()) + 1)
        notes.append("the objective's constant is taken from GLPK's comment")
    if any(top < 0 and j not in reader.low for j, top in reader.high.items()):
        notes.append("a negative upper bound leaves the lower bound at 0, as in CPLEX")
    half = matrix_of(reader.curvature, (n, n))
    row_low, row_high = np.array(reader.sides).reshape(-1, 2).T
    return Program(
        Q=(sign * (half + half.T) / 2).tocsr(),
        c=sign * vector_of(c, n, 0.0),
        constant=sign * constant,
        A=matrix_of(reader.entries, (len(reader.sides), n)),
        row_low=row_low,
        row_high=row_high,
        low=vector_of(reader.low, n, 0.0),
        high=vector_of(reader.high, n, np.inf),
        notes=notes,
    )


class _Reader:
    def __init__(self, path: Path) -> None:
        self.path, self.at = path, 0
        self.tokens: list[Token] = []
        self.columns: dict[str, int] = {}
        self.entries: dict[tuple[int, int], float] = {}
        self.curvature: dict[tuple[int, int], float] = defaultdict(float)
        self.sides: list[tuple[float, float]] = []
        self.low: Terms = {}
        self.high: Terms = {}

    def begin(self, tokens: list[Token]) -> None:
        self.tokens, self.at = tokens, 0

    def peek(self, ahead: int = 0) -> str:
        at = self.at + ahead
        return self.tokens[at].kind if at < len(self.tokens) else ""

    def error(self, message: str) -> FileError:
        return FileError(self.path, message, self.tokens[min(self.at, len(self.tokens) - 1)].line)

    def _expected(self, what: str) -> FileError:
        found = f"'{self.tokens[self.at].text[:40]}'" if self.peek() else "the end of the section"
        return self.error(f"{what} should come here, not {found}")

    def _take(self, kind: str, what: str) -> Token:
        if self.peek() != kind:
            raise self._expected(what)
        self.at += 1
        return self.tokens[self.at - 1]

    def _skip(self, kind: str) -> bool:
        found = self.peek() == kind
        self.at += found
        return found

    def _skip_label(self) -> None:
        if self.peek() in ("name", "number") and self.peek(1) == ":":
            self.at += 2

    def _continues_line(self, ahead: int = 0) -> bool:
        at = self.at + ahead
        return at < len(self.tokens) and self.tokens[at].line == self.tokens[at - 1].line

    def _sign(self) -> float:
        sign = 1.0
        while self.peek() == "sign":
            sign *= -1.0 if self._take("sign", "").text == "-" else 1.0
        return sign

    def _number(self, infinite: bool = False) -> float:
        sign, token = self._sign(), self._take("number", "a number")
        return sign * spaced_number(token.text, self.path, token.line, infinite)

    def _column(self) -> int:
        return self.columns.setdefault(self._take("name", "a variable").text, len(self.columns))

    def _relation(self) -> str:
        text = self._take("relation", "+, -, <=, >= or =").text
        return "<" if "<" in text else ">" if ">" in text else "="

    def _sum(self, in_objective: bool) -> tuple[Terms, float]:
        terms: Terms = defaultdict(float)
        constant, start = 0.0, self.at
        while self.peek() == "sign" or (self.at == start and self.peek() not in ("", "relation")):
            factor = self._sign()
            if self.peek() == "[":
                if not in_objective:
                    raise self.error("quadratic constraints are not supported")
                self._quadratic(factor)
                continue
            if self.peek() == "number":
                factor *= self._number()
                if not self._skip("*") and self.peek() != "name":
                    constant += factor
                    continue
            terms[self._column()] += factor
            if self.peek() in ("^", "*"):
                raise self.error("quadratic terms belong in the objective, inside [ ... ] / 2")
        return terms, constant

    def _quadratic(self, outer: float) -> None:
        """[ 4 x^2 + 2 x * y ] / 2 holds x'Qx."""
        self._skip("[")
        start = self.at
        while not self._skip("]"):
            if self.at > start and self.peek() != "sign":
                raise self._expected("+, - or ]")
            factor = outer * self._sign()
            if self.peek() == "number":
                factor *= self._number()
                self._skip("*")
            i = j = self._column()
            if not self._skip("^"):
                self._take("*", "^ 2 or * and a variable")
                j = self._column()
            elif self._number() != 2:
                raise self.error("only squares and products of two variables are supported")
            self.curvature[i, j] += factor
        if not self._skip("/") or self._number() != 2:
            raise self.error("the quadratic part of the objective must end with ] / 2")

    def objective(self) -> tuple[Terms, float]:
        self._skip_label()
        found = self._sum(in_objective=True)
        if self.peek():
            raise self._expected("+, - or Subject To")
        return found

    def _leading_side(self) -> list[tuple[str, float]]:
        """The `2 <=` of `2 <= x`, turned round."""
        signs = int(self.peek() == "sign")
        if (self.peek(signs), self.peek(signs + 1)) != ("number", "relation"):
            return []
        value = self._number(infinite=True)
        return [({"<": ">", ">": "<", "=": "="}[self._relation()], value)]

    def _limits(self, sides: list[tuple[str, float]]) -> dict[str, float]:
        """Reads the side that may follow, and gives the limits by their relation, < or >."""
        if not sides or self.peek() == "relation":
            sides = [*sides, (self._relation(), self._number(infinite=True))]
        if len(sides) == 2 and {relation for relation, _ in sides} != {"<", ">"}:
            raise self.error("the two relations of a range must point the same way")
        limits = {way: v for relation, v in sides for way in "<>" if relation in (way, "=")}
        if limits.get("<") == -np.inf or limits.get(">") == np.inf:
            raise self.error("a limit is infinite on the wrong side")
        return limits

    def row(self) -> None:
        self._skip_label()
        start, sides = self.at, self._leading_side()
        if sides and self.peek(self.peek() == "sign") == "number" and self._is_last_number():
            self.at, sides = start, []  # 0 <= 5, a row without variables
        terms, constant = self._sum(in_objective=False)
        limits = self._limits(sides)
        if self._continues_line() and self.peek(1) != ":":
            raise self._expected("after the right-hand side, which is one number, a new line")
        self.entries |= {(len(self.sides), j): value for j, value in terms.items()}
        self.sides.append((limits.get(">", -np.inf) - constant, limits.get("<", np.inf) - constant))

    def _is_last_number(self) -> bool:
        return not self._continues_line(1 + (self.peek() == "sign"))

    def bound(self) -> None:
        sides = self._leading_side()
        column = self._column()
        if not sides and self.peek() == "name" and self.tokens[self.at].text.lower() == "free":
            self.at += 1
            limits = {">": -np.inf, "<": np.inf}
        else:
            limits = self._limits(sides)
        if ">" in limits:
            self.low[column] = limits[">"]
        if "<" in limits:
            self.high[column] = limits["<"]
