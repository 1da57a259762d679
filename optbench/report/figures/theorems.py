"""How close runs come to each theorem."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np
import pandas as pd

from ...store.record import TheoremCurve
from ..chart import INK, MARKERS, Figure, Panel, Series, colour_of, guide, method_colours, omitted
from ..phrases import listed
from ..study import Study, spread
from .convergence import AXES, bound_series, sunk, value_range

MAX_RUNS = 9
MAX_DOTS = 60  # for one theorem and method
SMALLEST_RATIO = 1e-6
SHADES = ((INK, "dash"), ("#777777", "dashdot"), ("#999999", "dash"), ("#555555", "dot"))


def bounds(study: Study) -> Iterator[Figure]:
    checks = study.checks
    judged = checks[checks.applies & checks.quantity.isin(["gap", "distance"])]
    judged = judged[(judged.kind != "certificate") | (judged.verdict == "violated")]
    judged = judged[judged.kind != "expectation"]
    judged = judged.join(study.runs[["algorithm", "iterations", "status"]], on="run_id")
    judged = judged[
        (judged.iterations > 1) & ((judged.status != "diverged") | (judged.verdict == "violated"))
    ]
    # A run for each theorem: one that breaks it, or else the one that comes closest.
    judged = judged.assign(broken=judged.verdict == "violated", close=judged.worst_ratio.round(2))
    order = ["broken", "close", "iterations"]
    telling = judged.sort_values(order, ascending=False, kind="stable")
    chosen = telling.drop_duplicates(["theorem", "algorithm"]).drop_duplicates(
        ["run_id", "quantity"]
    )
    # Every method gets a panel before any gets its second.
    turn = chosen.groupby("algorithm").cumcount().where(~chosen.broken, -1)
    shown = chosen.loc[turn.sort_values(kind="stable").index].head(MAX_RUNS)
    curves = study.theorem_curves(shown.run_id.unique().tolist())
    panels = [
        _panel(study, judged[(judged.run_id == run) & (judged.quantity == quantity)], curves[run])
        for run, quantity in zip(shown.run_id, shown.quantity, strict=True)
    ]
    caption = (
        "For each theorem, the run that breaks it or comes closest, with every bound that applies."
    )
    caption += omitted(len(chosen), len(shown), "such runs")
    yield Figure("bounds", "Runs against their theorems", caption, panels, legend_in_panels=True)


def _panel(study: Study, checks: pd.DataFrame, curves: dict[str, TheoremCurve]) -> Panel:
    run, quantity = study.runs.loc[checks.run_id.iloc[0]], checks.quantity.iloc[0]
    curve = study.curves[run.run_id]
    # A bound on the first iterations alone, such as a computed one, needs a log axis to be seen.
    early = any(max(curves[name]["k"], default=0) < run.iterations / 2 for name in checks.theorem)
    log_x = bool(run.iterations > 30 and (run.regime == "sublinear" or early))
    panel = Panel(
        title=f"{run.solver} on {run.case}",
        x_label="iteration k + 1" if log_x else "iteration k",
        y_label=AXES[quantity],
        log_x=log_x,
        log_y=True,
    )
    values = np.abs(curve[quantity])
    lines = [np.array(curves[name]["bound"]) for name in checks.theorem]
    low, high = value_range([values], [run.status == "diverged"])
    lowest, highest = value_range(lines, [False] * len(lines))
    panel.y_range = max(min(low, lowest), low * 1e-3), min(max(high, highest), high * 1e6)
    panel.series.append(
        Series(
            curve["k"] + log_x,
            sunk(values, panel.y_range[0]),
            label="measured",
            colour=colour_of(run.algorithm),
            width=2.2,
            runs=[run.run_id],
        )
    )
    for check, bound, (shade, dash) in zip(checks.itertuples(), lines, cycle(SHADES)):
        label = check.theorem + (" (violated)" if check.verdict == "violated" else "")
        k = np.array(curves[check.theorem]["k"], float) + log_x
        panel.series.append(
            bound_series(k, bound, label, shade, dash=dash, hover=[check.statement])
        )
    return panel


def tightness(study: Study) -> Iterator[Figure]:
    checks = study.checks
    judged = checks[
        checks.worst_ratio.notna()
        & ((checks.kind != "certificate") | (checks.verdict == "violated"))
    ]
    if judged.empty:
        return
    judged = judged.join(study.runs[["algorithm", "solver", "case"]], on="run_id")
    judged["shown"] = judged.worst_ratio.clip(SMALLEST_RATIO, 100)
    names = judged.groupby("theorem").shown.max().sort_values(kind="stable").index.tolist()
    panel = Panel(listed(judged.case, 2), "worst measured / bound", "", log_x=True, y_names=names)
    panel.x_range = min(judged.shown.min(), 0.1) / 1.5, max(judged.shown.max(), 1) * 1.5
    panel.series.append(guide([1, 1], [-0.5, len(names) - 0.5], "the bound", "dash"))
    colours = method_colours(judged.algorithm)
    markers = dict(zip(colours, cycle(MARKERS)))
    for algorithm, group in judged.sort_values("shown", kind="stable").groupby("algorithm"):
        kept = [
            i for _, rows in group.groupby("theorem") for i in spread(list(rows.index), MAX_DOTS)
        ]
        rows = group.loc[kept]
        jitter = (np.arange(len(rows)) * 0.618 % 1 - 0.5) * 0.4
        panel.series.append(
            Series(
                rows.shown,
                rows.theorem.map(names.index) + jitter,
                label=algorithm,
                colour=colours[algorithm],
                kind="points",
                marker=markers[algorithm],
                runs=rows.run_id.tolist(),
                hover=(rows.solver + " on " + rows.case).tolist(),
            )
        )
    caption = (
        "A dot is a run. At 1 it attains the bound at some iteration; beyond 1 it breaks it. "
        "For a lower bound the ratio is inverted. Ratios are cut off at 1e-6 and 100."
    )
    yield Figure("tightness", "How tight each bound is", caption, [panel])
