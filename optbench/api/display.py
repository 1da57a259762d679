"""How a sweep's results look in a notebook."""

from html import escape

import pandas as pd

from ..engine.solution import SHOWN
from ..report import totals_text
from ..store.frames import LEADING
from ..store.totals import Totals

MAX_ROWS = 30  # with more runs than these, the seeds of a setting share a row
MAX_REASONS = 5  # more would push the table out of sight
JUDGED = ("theorem", "verdict", "repeats", "evidence", "reason")
MEDIANS = ("iterations", "solver_iterations", "gap", "rate_empirical", "rate_predicted")


def runs_html(runs: pd.DataFrame) -> str:
    varying = _varying(runs)
    named = runs.assign(problem=runs.problem_label, method=runs.method_label)
    shown, note = named[[*LEADING[1:], *varying, *SHOWN]], ""
    setting = ["problem", "method", "step", *varying]
    # A whole store can hold one setting before and after an edit, and no median may mix those.
    drawn = [key for key in ("seed", "repeat") if runs[key].nunique() > 1]
    if len(runs) > MAX_ROWS and drawn and not _has_twins(shown[[*setting, *drawn]]):
        shown = _over_draws(shown, setting, "runs" if "repeat" in drawn else "seeds")
        over = " and ".join(f"{key}s" for key in drawn)
        note = f"<p>Numbers are medians over the {over} that ended alike. .runs has every run.</p>"
    elif "repeat" not in drawn:
        shown = shown.drop(columns="repeat")
    if (runs.solver_iterations == runs.iterations).all():
        shown = shown.drop(columns="solver_iterations")
    table = shown.to_html(
        max_rows=2 * MAX_ROWS, index=False, na_rep="", float_format="{:.6g}".format
    )
    reasons = runs.reason[runs.status.isin(("failed", "skipped"))].value_counts()
    remarks = "".join(
        f"<li>{count} did not run to the end: {escape(reason)}</li>"
        for reason, count in reasons.head(MAX_REASONS).items()
    )
    return f"{remarks and f'<ul>{remarks}</ul>'}{table}{note}"


def expectations_html(expectations: pd.DataFrame) -> str:
    applying = expectations[expectations.applies]
    if applying.empty:
        return ""
    named = applying.assign(problem=applying.problem_label, method=applying.method_label)
    shown = named[[*LEADING[1:-1], *_varying(named), *JUDGED]]
    table = shown.to_html(max_rows=MAX_ROWS, index=False, na_rep="", float_format="{:.3g}".format)
    return f"<p>Bounds in expectation, from .expectations:</p>{table}"


def totals_html(totals: Totals) -> str:
    few = totals.coarsened(MAX_ROWS)
    rows = [[cell or "" for cell in row] for row in totals_text.rows_of(few)]
    table = pd.DataFrame(rows, columns=totals_text.HEADER).to_html(index=False)
    return f"{table}<p>{escape(totals_text.note_of(few))}. .runs has every run.</p>"


def _varying(frame: pd.DataFrame) -> list[str]:
    keys = [key for key in frame if "." in key and not key.endswith((".name", ".source"))]
    return [key for key in keys if frame[key].dropna().astype(str).nunique() > 1]


def _has_twins(frame: pd.DataFrame) -> bool:
    return bool(frame.map(repr).duplicated().any())


def _over_draws(runs: pd.DataFrame, setting: list[str], count: str) -> pd.DataFrame:
    keys = [*setting, "status", "verdict"]
    groups = runs.groupby([runs[key].map(repr) for key in keys], sort=False)  # a list has no hash
    medians = {name: (name, "median") for name in MEDIANS}
    return groups.agg(
        **{key: (key, "first") for key in keys}, **{count: ("seed", "size")}, **medians
    ).reset_index(drop=True)
