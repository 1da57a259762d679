"""The data behind the interactive page, small enough to mail."""

import base64
import gzip
import json
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import asdict
from typing import Generic, TypedDict, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..store.labels import override, repeat_overrides, short
from ..support.config import Config
from .answers import Variants
from .chart import (
    BAND_OPACITY,
    BAND_WIDTH,
    GLYPHS,
    MARKERS,
    MAX_HUES,
    OWN_WIDTH,
    Figure,
    Panel,
    Series,
    method_colours,
    shade,
    stands_out,
)
from .curves import BOUNDS, EXACT, QUANTITIES, SLOPES, Curve
from .figures.convergence import value_range
from .palette import OWN, SAFE
from .study import Study
from .views import OUTCOMES, Column

TEXTS = (
    "family",
    "case",
    "algorithm",
    "solver",
    "status",
    "reason",
    "verdict",
    "regime",
    "note",
    "rate_source",
    "point",
    "rate",
    "prediction",
    "guarantee",
    "prediction_source",
    "agreement",
    "agreement_reason",
)
NUMBERS = (
    "seed",
    "repeat",
    "iterations",
    "f",
    "f_star",
    "gap",
    "distance",
    "kkt",
    "seconds",
    "L",
    "mu",
    "rate_empirical",
    "rate_low",
    "rate_high",
    "rate_from",
    "rate_to",
    "rate_predicted",
    "power_predicted",
    "rate_guaranteed",
    "rate_proved",
    "rate_quadratic",
    "active_set_settled",
)
COSTS = ("k", "calls", "passes")
LOGGED = (*QUANTITIES, *BOUNDS, *EXACT, *SLOPES, "seconds")
STATED = ("theorem", "kind", "statement", "hypotheses", "citation")
BAND_GRAIN = 2.0**-10  # decades: far below a band's width, and coarse numbers compress well
MAX_SHADES = 32  # of one method; the eye cannot tell more apart
Level = TypeVar("Level", bound=Hashable)


class _Coded(TypedDict, Generic[Level]):
    levels: list[Level]
    codes: list[int]


def _packed(data: bytes) -> str:
    return base64.b64encode(gzip.compress(data, 6, mtime=0)).decode()


def _coded(values: Iterable[Level]) -> _Coded[Level]:
    """Each distinct value once."""
    levels: dict[Level, int] = {}
    codes = [levels.setdefault(value, len(levels)) for value in values]
    return {"levels": list(levels), "codes": codes}


def _numbers(values: ArrayLike, digits: int = 10) -> list[float | None]:
    """JSON has neither NaN nor infinity."""
    floats = np.asarray(values, float).tolist()
    return [float(f"{v:.{digits}g}") if abs(v) < 1.79e308 else None for v in floats]


class Setting(TypedDict):
    codes: list[int]
    levels: list[str | None]
    overrides: list[str | None]


def settings_of(study: Study) -> dict[str, Setting]:
    configs = [study.results.configs[run] for run in study.runs.index]
    commands = [repeat_overrides(config) for config in configs]
    keys = dict.fromkeys(key for command in commands for key in command)
    return {key: _setting(key, commands, configs) for key in keys}


def column_of(texts: Iterable[str]) -> Column:
    coded = _coded(texts)
    return Column(coded["levels"], coded["codes"])


def filters_of(study: Study, settings: dict[str, Setting]) -> dict[str, Column]:
    """What the page can be filtered by, in the order of its menus."""
    runs = study.runs
    filters = {"problem": column_of(runs.family)}
    for key in sorted(settings, key=lambda key: not key.startswith("stop.")):
        column = Column(settings[key]["levels"], settings[key]["codes"])
        distinct = sum(level is not None for level in column.levels)
        named = key in ("problem", "method") or (
            key == "problem.path" and distinct <= len(filters["problem"].levels)
        )
        if key == "step" or (distinct > 1 and not named):
            filters[key] = column
    outcomes = {name: column_of(runs[name].fillna("")) for name in OUTCOMES}
    return filters | {name: column for name, column in outcomes.items() if len(column.levels) > 1}


def payload(
    study: Study,
    figures: list[Figure],
    settings: dict[str, Setting],
    answers: dict[str, Variants],
) -> dict[str, str]:
    runs = study.runs.assign(iterations=study.runs.solver_iterations)  # the count that is shown
    curves = [study.curves.get(run, {}) for run in runs.index]
    diverged = (runs.status == "diverged").tolist()
    solver_counts = runs.groupby("algorithm").solver.nunique()
    colours = method_colours(runs.algorithm)
    tables = {
        "ids": runs.run_id.tolist(),
        "texts": {name: _coded(runs[name].fillna("")) for name in TEXTS},
        "numbers": {
            name: _numbers(runs[name], 15 if name in ("f", "f_star") else 10) for name in NUMBERS
        },
        "config": settings,
        "filters": list(filters_of(study, settings)),
        "outcomes": OUTCOMES,
        "answers": answers,
        "checks": _checks(study),
        "final_only": runs.final_only.tolist(),
        "passes": {
            "any": any("passes" in curve for curve in curves),
            "first": study.repeated and all("passes" in curve for curve in curves if curve),
        },
        "lengths": [len(curve.get("k", ())) for curve in curves],
        "series": [*COSTS, *LOGGED],
        "colours": colours,
        "hues": [OWN, *SAFE[:MAX_HUES]],
        "widths": {name: OWN_WIDTH for name in colours if stands_out(name, colours)},
        "palettes": {
            name: _palettes(colours[name], count) for name, count in solver_counts.items()
        },
        "markers": MARKERS,
        "glyphs": GLYPHS,
        "band": {"width": BAND_WIDTH, "opacity": BAND_OPACITY},
        "heights": {quantity: _heights(quantity, curves, diverged) for quantity in QUANTITIES},
        "figures": [list(map(_panel, figure.panels)) for figure in figures],
    }
    text = json.dumps(tables, separators=(",", ":"), allow_nan=False)
    return {"tables": _packed(text.encode()), "curves": _packed(_curve_bytes(curves))}


def _setting(key: str, commands: list[Config], configs: Sequence[Config]) -> Setting:
    """A level is None where the run has no such key, and "null" where the key is unset."""
    pairs = zip(commands, configs, strict=True)
    coded = _coded(
        json.dumps(command.get(key)) if key in config else None for command, config in pairs
    )
    texts = coded["levels"]
    return {
        "codes": coded["codes"],
        "levels": [text and short(json.loads(text)) for text in texts],
        "overrides": [None if t in (None, "null") else override(key, json.loads(t)) for t in texts],
    }


def _checks(study: Study) -> dict[str, object]:
    checks = study.checks
    return {
        "run": study.runs.index.get_indexer(checks.run_id).tolist(),
        "theorem": _coded(zip(*(checks[name] for name in STATED), strict=True)),
        "verdict": _coded(checks.verdict),
        "reason": _coded(checks.reason),
        "ratio": _numbers(checks.worst_ratio, 6),
    }


def _palettes(colour: str, solvers: int) -> list[list[str]]:
    """A method's shades for a panel with one of its solvers, with two, and so on."""
    counts = range(1, min(solvers, MAX_SHADES) + 1)
    return [[shade(colour, position, count) for position in range(count)] for count in counts]


def _heights(
    quantity: str, curves: list[Curve], diverged: list[bool]
) -> dict[str, list[float | None]]:
    """The log10 of the range that each run needs; None where a log axis has nothing to show."""
    ranges = np.full((len(curves), 2), np.nan)
    with np.errstate(all="ignore"):
        for run, (curve, lost) in enumerate(zip(curves, diverged, strict=True)):
            values = np.abs(curve.get(quantity, np.empty(0)))
            if (np.isfinite(values) & (values > 0)).any():
                ranges[run] = value_range([values], [lost])
        # A tenth of a decade is well within the margins, and keeps the page small.
        low, high = np.log10(ranges).round(1).T
    return {"low": _numbers(low), "high": _numbers(high)}


def _curve_bytes(curves: list[Curve]) -> bytes:
    """Float32, series after series and byte plane after byte plane, which compresses well."""
    blocks = []
    for name in (*COSTS, *LOGGED):
        values = np.concatenate([c.get(name, np.full(len(c.get("k", ())), np.nan)) for c in curves])
        with np.errstate(all="ignore"):
            # Logarithms, because a divergence outgrows float32.
            values = np.log10(np.abs(values)) if name in LOGGED else values
        coarse = name in (*EXACT, *SLOPES, "proved_bound")
        blocks.append(np.round(values / BAND_GRAIN) * BAND_GRAIN if coarse else values)
    return np.concatenate(blocks).astype("<f4").view(np.uint8).reshape(-1, 4).T.tobytes()


def _series(series: Series) -> dict[str, object]:
    return vars(series) | {"x": _numbers(series.x, 7), "y": _numbers(series.y, 7)}


def _panel(panel: Panel) -> dict[str, object]:
    cells = panel.cells and asdict(panel.cells)
    return vars(panel) | {"series": list(map(_series, panel.series)), "cells": cells}
