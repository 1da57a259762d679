"""Splits a file in CPLEX's LP format into sections of tokens."""

import re
from pathlib import Path
from typing import NamedTuple

from ...support.errors import FileError
from .numbers import INTEGERS

_HEADINGS = {
    "min": r"min(?:imi[sz]e|imum)?",
    "max": r"max(?:imi[sz]e|imum)?",
    "rows": r"subject\s+to|such\s+that|s\.t\.?|st\.?|lazy\s+constraints",
    "bounds": r"bounds?",
    "other": r"general\s+constraints|gencons|user\s+cuts|sos[12]?|pwl(?:obj)?|scenario",
    "integers": r"gen(?:erals?)?|int(?:egers?)?|bin(?:ary|aries)?|semi(?:-continuous|s)?",
    "end": r"end",
}
_HEADING = re.compile(
    r"\s*(?:" + "|".join(f"(?P<{k}>{v})" for k, v in _HEADINGS.items()) + r")(?=[\s:]|$)",
    re.IGNORECASE,
)
_PLAIN = r"[^\s+\-*^<>=:\[\]]"
_TOKEN = re.compile(
    r"(?P<fortran>\d*\.\d*[dD][+-]\d\d\b)"
    r"|(?P<number>(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][+-]?\d+)?|(?i:inf(?:inity)?)(?!" + _PLAIN + "))"
    r"|(?P<implies><?->)"
    r"|(?P<relation><=|=<|>=|=>|==|[<>=])"
    r"|(?P<sign>[+-])"
    rf"|(?P<name>(?![.,/;]){_PLAIN}+(?:\[[^\s\[\]^*]*\]{_PLAIN}*)*)"  # Gurobi writes x[1,2]
    r"|(?P<mark>\S)"
)
_LABEL = re.compile(r"\s*\w[^:<>=+]*:")  # people put spaces and hyphens in them
_LP_SOLVE = re.compile(r"^\s*(/\*.*\*/\s*)?(max|min)\w*\s*:[^;:]*;", re.IGNORECASE | re.MULTILINE)


class Token(NamedTuple):
    kind: str  # number, relation, sign, name, or a mark such as ":" itself
    text: str
    line: int


class Section(NamedTuple):
    kind: str
    tokens: list[Token]


def sections(path: Path, text: str) -> list[Section]:
    """The objective comes first. Lines above it are a title."""
    if _LP_SOLVE.search(text):
        raise FileError(path, "this is lp_solve's LP format, and only CPLEX's is read; save as MPS")
    lines = [line.partition("\\")[0].rstrip() for line in text.split("\n")]
    first = _objective_line(path, lines)
    found: list[Section] = []
    for at, line in enumerate(lines[first:], first + 1):
        heading = _HEADING.match(line)
        rest = line[heading.end() :].strip() if heading else ""
        if heading and (not found or _is_heading(heading, rest, found[-1].kind)):
            kind, line = str(heading.lastgroup), rest.lstrip(": \t")
            if kind == "end":
                _refuse_rows(path, lines, range(at, len(lines)), "after End")
                return found
            if kind == "other" or line.lower() == "multi-objectives":
                name = (heading[0] if kind == "other" else line).strip()
                raise FileError(path, f"'{name}' is not supported: only QPs and LPs are read", at)
            if found and kind in ("min", "max"):
                raise FileError(path, "there is a second objective", at)
            found.append(Section(kind, []))
        if line.strip() and found[-1].kind == "integers":
            raise FileError(path, f"{INTEGERS} ({line.split()[0][:40]} is not continuous)", at)
        if label := _LABEL.match(line):
            found[-1].tokens.extend((Token("name", label[0], at), Token(":", ":", at)))
            line = line[label.end() :]
        found[-1].tokens.extend(_token(path, match, at) for match in _TOKEN.finditer(line))
    raise FileError(
        path, "the file is truncated: it ends without End", len(lines) - (not lines[-1])
    )


def _objective_line(path: Path, lines: list[str]) -> int:
    """A title may begin with the word Max too, so a line with nothing else is preferred."""
    candidates = []
    for at, line in enumerate(lines):
        if heading := _HEADING.match(line):
            if heading.lastgroup in ("min", "max"):
                candidates.append((bool(line[heading.end() :].strip(": \t")), at))
            elif candidates and heading.lastgroup == "rows":
                break
    if not candidates:
        raise FileError(path, "no line begins with Minimize or Maximize, so this is not LP format")
    first = min(candidates)[1]
    _refuse_rows(path, lines, range(first), "above the objective")
    return first


def _refuse_rows(path: Path, lines: list[str], among: range, place: str) -> None:
    for at in among:
        if re.search(r"[<>]=|=[<>]", lines[at]) or _HEADING.fullmatch(lines[at]):
            raise FileError(path, f"a part of the problem stands {place}", at + 1)


def _is_heading(heading: re.Match[str], rest: str, section: str) -> bool:
    """A row or a variable may be called max, bound or gen."""
    if re.search(r"[\s.]", heading[0].strip()) or not rest:
        return True
    if heading.lastgroup == "rows" and section in ("min", "max") and re.search("[<>=]", rest):
        return True
    if rest == ":":
        return heading.lastgroup in ("rows", "bounds") and heading[0].strip().lower() != "bound"
    return rest[0] not in ":<>=+-*^" and rest.lower() != "free"


def _token(path: Path, match: re.Match[str], line: int) -> Token:
    kind, text = str(match.lastgroup), match[0]
    if kind == "implies":
        raise FileError(path, "indicator constraints are not supported", line)
    if kind == "fortran":
        raise FileError(
            path, f"'{text}' could be a number or a sum; write an exponent with E", line
        )
    return Token(text if kind == "mark" else kind, text, line)
