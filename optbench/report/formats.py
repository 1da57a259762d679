"""Tables as CSV and LaTeX, in which users' text stays text."""

import math
import re
from dataclasses import dataclass

import pandas as pd

LONG_FROM = 45  # rows: a longer table must break across pages
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "`": r"\`{}",
    "\n": " ",
    "\r": " ",
}


@dataclass
class Table:
    name: str
    title: str
    caption: str
    frame: pd.DataFrame


def to_csv(frame: pd.DataFrame, header: bool = True) -> str:
    """A spreadsheet would run text that starts like a formula, so an apostrophe goes first."""

    def inert(value: object) -> object:
        return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value

    texts = [name for name in frame if not pd.api.types.is_numeric_dtype(frame[name])]
    safe = frame.assign(**{name: frame[name].map(inert) for name in texts}).rename(columns=inert)
    return str(safe.to_csv(index=False, header=header, lineterminator="\n"))


def plain(value: object) -> str:
    if value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return ""
    if not isinstance(value, float):
        return str(value)
    # A rate near 1 says nothing until its digits leave the nines.
    near_one = 0 < abs(value - 1) < 0.1
    return f"{value:.{min(3 - math.floor(math.log10(abs(value - 1))), 9) if near_one else 4}g}"


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text).replace("--", "-{}-")


def _latex_cell(value: object) -> str:
    text = plain(value)
    if not isinstance(value, float) or not text:
        return latex_text(text)
    text = re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", text).replace("inf", r"\infty")
    return f"${text}$"


def to_latex(table: Table) -> str:
    frame = table.frame
    alignment = "".join("r" if pd.api.types.is_numeric_dtype(frame[c]) else "l" for c in frame)
    kind = "longtable" if len(frame) > LONG_FROM else "tabular"
    head, *rows = (
        " & ".join(map(_latex_cell, row)) + r" \\"
        for row in (frame.columns, *frame.itertuples(index=False))
    )
    lines = [
        f"% Needs booktabs{' and longtable' if kind == 'longtable' else ''}.",
        f"\\begin{{{kind}}}{{{alignment}}}",
        r"\toprule",
        head,
        r"\midrule",
        *([r"\endhead"] if kind == "longtable" else []),
        *rows,
        r"\bottomrule",
        f"\\end{{{kind}}}",
    ]
    return "\n".join(lines) + "\n"
