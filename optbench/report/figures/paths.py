"""Two-dimensional runs on the level sets of f."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from contourpy import contour_generator

from ...engine.landscape import SIDE
from ...model.linalg import Vector
from ..chart import FAINT, GREY, INK, Figure, Panel, Series, Styles, omitted
from ..curves import Curve
from ..study import Study, ranked, spread

MAX_PANELS, MAX_PATHS, LEVELS, ELLIPSES = 9, 5, 14, 7
MAX_TRAVEL = 12  # widths of the frame: a longer oscillation would paint it over


def paths(study: Study) -> Iterator[Figure]:
    runs = study.first_seed[study.first_seed.run_id.isin(study.paths)]
    groups = []
    for case, group in runs.groupby("case", sort=False):
        # Ellipses would hide the other paths.
        for _, own in group.groupby(group["method.name"] == "ellipsoid"):
            if len(own) > MAX_PATHS:
                best = ranked(own).drop_duplicates("algorithm").index[:MAX_PATHS]
                own = own.loc[best if len(best) > 1 else spread(list(own.index), MAX_PATHS)]
            groups.append((case, own))
    shown = spread(groups, MAX_PANELS)
    best = {ranked(own).index[0]: own.index[0] for _, own in shown}
    rows = study.results.store.rows(best, ["landscape"])
    grids = {best[row["run_id"]]: row["landscape"] for row in rows}
    panels = [
        _panel(study, case, own, grid) for case, own in shown if (grid := grids[own.index[0]])
    ]
    caption = (
        f"Up to {MAX_PATHS} runs on each problem; a path may leave the frame, and a long "
        "oscillation is cut short."
    )
    caption += study.seed_remark + omitted(len(groups), len(shown), "panels")
    leads = len(study.paths) == len(study.drawn)
    yield Figure("paths", "Paths on the level sets", caption, panels, True, leads=leads)


def _panel(study: Study, case: str, runs: pd.DataFrame, packed: bytes) -> Panel:
    star, axes, layers = np.split(np.frombuffer(packed), [2, 2 + 2 * SIDE])
    x, y = axes.reshape(2, SIDE)
    values, inequality, equality = (
        contour_generator(x, y, np.ma.masked_invalid(layer))
        for layer in layers.reshape(3, SIDE, SIDE)
    )
    panel = Panel(case, "x1", "x2", x_range=(x[0], x[-1]), y_range=(y[0], y[-1]), square=True)
    heights = layers[: SIDE**2][np.isfinite(layers[: SIDE**2])]
    region = "inequalities hold" if np.isfinite(layers[-1]) else "feasible set"
    for polygon, offsets in zip(*inequality.filled(-np.finfo(float).max, 0.0), strict=True):
        for ring, (start, end) in enumerate(pairwise(offsets)):
            label, colour = (region, "#e3f0e6") if ring == 0 else ("", "#ffffff")
            panel.series.append(
                Series(*_joined([polygon[start:end]]), label, colour, "area", key=colour)
            )
    if len(heights):
        levels = np.unique(np.quantile(heights, np.linspace(0.06, 0.97, LEVELS) ** 2))
        lines = [line for level in levels for line in values.lines(level)]
        panel.series.append(Series(*_joined(lines), colour=FAINT, width=0.8))
    for edges, label in ((inequality.lines(0.0), ""), (equality.lines(0.0), "equality holds")):
        if edges:
            panel.series.append(Series(*_joined(edges), label, GREY, width=1.0, key=GREY))
    styles = Styles(zip(runs.solver, runs.algorithm, strict=True))
    reach = 100 * (x[-1] - x[0])
    for run in runs.itertuples():
        path, style = study.paths[run.run_id], styles(run.solver)
        near = (np.abs(path["x1"] - x[0]) < reach) & (np.abs(path["x2"] - y[0]) < reach)
        framed = (np.clip(path[name], *axis[[0, -1]]) for name, axis in (("x1", x), ("x2", y)))
        travelled = np.cumsum(np.hypot(*(np.diff(part, prepend=part[0]) for part in framed)))
        near &= travelled <= MAX_TRAVEL * (x[-1] - x[0])
        if "shape_11" in path:
            panel.series.append(Series(*_ellipses(path), colour=style["colour"], width=0.6))
        if runs["method.name"][run.run_id] == "barrier" and "certificate" in path:
            centred = np.isfinite(path["certificate"])
            style["label"] += ": central path"
            near &= centred if centred.any() else True
        panel.series.append(
            Series(
                path["x1"][near],
                path["x2"][near],
                every=True,
                width=1.1,
                runs=[run.run_id],
                **style,
            )
        )
    if np.isfinite(star).all():
        panel.series.append(Series(star[:1], star[1:], "x*", INK, "points", marker="star", key=INK))
    return panel


def _joined(lines: Any) -> tuple[Vector, Vector]:
    """One line with gaps."""
    gap = np.full((1, 2), np.nan)
    x, y = np.vstack([gap, *(part for line in lines for part in (line, gap))])[1:-1].T
    return x, y


def _ellipses(path: Curve) -> tuple[Vector, Vector]:
    angles = np.linspace(0, 2 * np.pi, 73)
    circle, lines = np.array([np.cos(angles), np.sin(angles)]), []
    for k in range(0, min(len(path["x1"]), 3 * ELLIPSES), 3):
        a, b, c = (path[f"shape_{entry}"][k] for entry in (11, 12, 22))
        if np.isfinite([a, b, c]).all():
            sizes, axes = np.linalg.eigh([[a, b], [b, c]])
            outline = axes * np.sqrt(np.maximum(sizes, 0)) @ circle
            lines.append(outline.T + np.array([path["x1"][k], path["x2"][k]]))
    return _joined(lines)
