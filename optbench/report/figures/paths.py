"""Two-dimensional runs on the level sets of f."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
import pandas as pd
from contourpy import ContourGenerator, contour_generator

from ...engine.landscape import SIDE
from ...model.linalg import Rows, Vector
from ..chart import FAINT, GREY, INK, Figure, Panel, Series, Style, Styles, omitted
from ..curves import Curve
from ..overlap import stacked
from ..study import Study, ranked, spread

MAX_PANELS, MAX_PATHS, LEVELS, ELLIPSES = 9, 5, 14, 7
MAX_TRAVEL = 12  # widths of the frame: a longer oscillation would paint it over
FAR = 100  # widths of the frame, beyond which a point is of no use to a renderer


def paths(study: Study) -> Iterator[Figure]:
    runs = study.first_seed[study.first_seed.run_id.isin(study.paths)]
    groups = []
    for case, group in runs.groupby("case", sort=False):
        # Ellipses would hide the other paths.
        for _, own in group.groupby(group.run_id.map(lambda run: "shape_11" in study.paths[run])):
            groups += [(case, own.loc[part]) for part in _parts(own.index)]
    shown = spread(groups, MAX_PANELS)
    rows = study.results.store.rows([run for _, own in shown for run in own.index], ["landscape"])
    grids = {row["run_id"]: np.frombuffer(row["landscape"]) for row in rows if row["landscape"]}
    panels = [
        _panel(study, case, own, known)
        for case, own in shown
        if (known := [grids[run] for run in ranked(own).index if run in grids])
    ]
    caption = (
        f"Up to {MAX_PATHS} runs in a panel. A path that another would hide is drawn wider. The "
        "legend says if a path is cut short or leaves the frame."
    )
    caption += study.seed_remark + omitted(len(groups), len(panels), "panels")
    yield Figure(
        "paths",
        "Paths on the level sets",
        caption,
        panels,
        legend_in_panels=True,
        leads=len(study.paths) == len(study.drawn),
        notes=[study.seed_remark.strip()] if study.seed_remark else [],
    )


def _parts(runs: pd.Index) -> list[pd.Index]:
    count = math.ceil(len(runs) / MAX_PATHS)
    return [runs[part] for part in np.array_split(np.arange(len(runs)), count)]


def _panel(study: Study, case: str, runs: pd.DataFrame, grids: list[Vector]) -> Panel:
    """Each run has a grid that holds its path, so the widest holds them all."""
    widest = max(grids, key=lambda grid: grid[1 + SIDE] - grid[2])
    star, axes, layers = np.split(widest, [2, 2 + 2 * SIDE])
    x, y = axes.reshape(2, SIDE)
    panel = Panel(case, "x1", "x2", square=True)
    panel.series += _background(x, y, layers.reshape(3, SIDE, SIDE))
    styles = Styles(zip(runs.solver, runs.algorithm, strict=True))
    sampled = np.array([[x[0], y[0]], [x[-1], y[-1]]])
    lines = []
    for run in runs.itertuples():
        path, style = study.paths[run.run_id], styles(run.solver)
        if "shape_11" in path:
            panel.series.append(Series(*_ellipses(path), colour=style["colour"], width=0.6))
        lines.append(_line(path, style, run.run_id, run.status == "diverged", sampled))
    points = np.vstack([np.column_stack([line.x, line.y]) for line in lines] + [star])
    usual = min(grids, key=lambda grid: grid[1 + SIDE] - grid[2])
    whole = widest is usual or any("shape_11" in study.paths[run] for run in runs.index)
    low, high = sampled if whole else _frame(points, sampled)
    panel.x_range, panel.y_range = (low[0], high[0]), (low[1], high[1])
    panel.series += stacked(lines, float((high - low).max()))
    if np.isfinite(star).all():
        panel.series.append(Series(star[:1], star[1:], "x*", INK, "points", marker="star", key=INK))
    return panel


def _frame(points: Rows, sampled: Rows) -> Rows:
    """The lower and the upper corner of a square around the points, within what was sampled."""
    inside = np.clip(points[np.isfinite(points).all(axis=1)], *sampled)
    low, high = inside.min(axis=0), inside.max(axis=0)
    half = np.minimum(0.58 * (high - low).max(), (sampled[1] - sampled[0]) / 2)
    centre = np.clip((low + high) / 2, sampled[0] + half, sampled[1] - half)
    return np.array([centre - half, centre + half]) if half.all() else sampled


def _line(path: Curve, style: Style, run_id: str, diverged: bool, frame: Rows) -> Series:
    points, side = np.column_stack([path["x1"], path["x2"]]), frame[1, 0] - frame[0, 0]
    kept, remarks = np.isfinite(points).all(axis=1), ["diverged"] * diverged
    if "weight" in path and "certificate" in path:
        centred = np.isfinite(path["certificate"])
        remarks.append("central path")
        kept &= centred if centred.any() else True
    points = points[kept]
    framed = np.clip(points, *frame)
    travelled = np.cumsum(np.hypot(*np.diff(framed, axis=0, prepend=framed[:1]).T))
    drawn = (travelled <= MAX_TRAVEL * side) & (np.abs(points - framed) < FAR * side).all(axis=1)
    if not diverged:
        remarks += ["leaves the frame"] * bool((points != framed).any())
        remarks += ["only the start is drawn"] * bool(travelled.max(initial=0) > MAX_TRAVEL * side)
    style["label"] += f": {', '.join(remarks)}" if remarks else ""
    x, y = points[drawn].T
    return Series(x, y, every=True, runs=[run_id], **style)


def _background(x: Vector, y: Vector, layers: Rows) -> Iterator[Series]:
    """The feasible set and the level sets."""
    inequality, equality = (
        contour_generator(x, y, np.ma.masked_invalid(layer)) for layer in layers[1:]
    )
    region = "inequalities hold" if np.isfinite(layers[-1, -1, -1]) else "feasible set"
    for polygon, offsets in zip(*inequality.filled(-np.finfo(float).max, 0.0), strict=True):
        for ring, (start, end) in enumerate(pairwise(offsets)):
            label, colour = (region, "#e3f0e6") if ring == 0 else ("", "#ffffff")
            yield Series(*_joined([polygon[start:end]]), label, colour, "area", key=colour)
    if len(heights := layers[0][np.isfinite(layers[0])]):
        values = contour_generator(x, y, np.ma.masked_invalid(layers[0]))
        levels = np.unique(np.quantile(heights, np.linspace(0.06, 0.97, LEVELS) ** 2))
        lines = [line for level in levels for line in _contour(values, level)]
        yield Series(*_joined(lines), colour=FAINT, width=0.8)
    for layer, label in ((inequality, ""), (equality, "equality holds")):
        if edges := _contour(layer, 0.0):
            yield Series(*_joined(edges), label, GREY, width=1.0, key=GREY)


def _contour(layer: ContourGenerator, level: float) -> list[Rows]:
    return [np.asarray(line) for line in layer.lines(level)]


def _joined(lines: Iterable[Rows]) -> tuple[Vector, Vector]:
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
