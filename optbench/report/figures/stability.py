"""Which steps converge at which condition number."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..chart import Cells, Figure, Panel, legend_entry, omitted
from ..study import Study, spread
from .conditioning import with_kappa

MAX_PANELS = 6
MAX_CELLS, MAX_KAPPAS = 14, 8  # rows and columns
SPEEDS = ("#eaf3fb", "#c6dff2", "#9cc8e8", "#6fb0dc")
UNSOLVED, DIVERGED, ABSENT = "#e4e4e4", "#f0a878", "#ffffff"


def stability(study: Study) -> Iterator[Figure]:
    runs = with_kappa(study)
    groups = []
    for (shape, scheme), group in runs[runs.step_value.notna()].groupby(
        ["shape", "scheme"], sort=False
    ):
        group = group[group.groupby("step").kappa.transform("nunique") >= 2]
        if group.step.nunique() >= 2:
            groups.append((f"{scheme} on {shape}", group))
    panels = [_map(title, group) for title, group in spread(groups, MAX_PANELS)]
    keys = (
        ("solved: iterations (darker is faster)", SPEEDS[2]),
        ("not solved", UNSOLVED),
        ("diverged", DIVERGED),
    )
    caption = "The worst outcome over seeds, and for solved cells the median iterations."
    caption += omitted(len(groups), len(panels), "maps")
    for _, group in spread(groups, MAX_PANELS):
        caption += omitted(group.step.nunique(), MAX_CELLS, "steps")
        caption += omitted(group.kappa.nunique(), MAX_KAPPAS, "values of kappa")
    legend = [legend_entry(label, colour, kind="area") for label, colour in keys]
    yield Figure(
        "stability",
        "Stability over step and condition number",
        caption,
        panels,
        extra_legend=legend,
    )


def _map(title: str, runs: pd.DataFrame) -> Panel:
    size = runs.step_times_L.fillna(runs.step_value).groupby(runs.step).median()
    steps = spread(size.sort_values(kind="stable").index.tolist(), MAX_CELLS)
    kappas = spread(sorted(runs.kappa.unique()), MAX_KAPPAS)
    cells, groups = Cells([], []), dict(list(runs.groupby(["step", "kappa"])))
    logs = np.log(runs[runs.solved].cost_k.clip(lower=1))
    for step in steps:
        row = []
        for group in (groups.get((step, kappa)) for kappa in kappas):
            if group is None:
                row.append((ABSENT, ""))
            elif (group.status == "diverged").any():
                row.append((DIVERGED, "div."))
            elif not group.solved.all():
                row.append((UNSOLVED, "-"))
            else:
                median = group.cost_k.median()
                speed = (logs.max() - np.log(max(median, 1))) / (logs.max() - logs.min() or 1)
                row.append(
                    (SPEEDS[min(int(speed * len(SPEEDS)), len(SPEEDS) - 1)], f"{median:.0f}")
                )
        cells.colours.append([colour for colour, _ in row])
        cells.texts.append([text for _, text in row])
    names = [f"{kappa:g}" for kappa in kappas]
    return Panel(title, "condition number kappa", "step", x_names=names, y_names=steps, cells=cells)
