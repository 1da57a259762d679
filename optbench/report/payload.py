"""The data behind the interactive page, small enough to mail."""

import base64
import gzip
import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from ..store.labels import Config, override, repeat_overrides, short
from .chart import MARKERS, Figure, Series, colour_of
from .curves import BOUNDS, QUANTITIES
from .study import Study

TEXTS = ("family", "case", "algorithm", "solver", "status", "reason", "verdict", "regime", "note",
         "rate_source", "point", "rate")  # fmt: skip
NUMBERS = (
    "seed",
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
    "rate_theory",
)
LOGGED = (*QUANTITIES, *BOUNDS, "seconds")
STATED = ("theorem", "kind", "statement", "hypotheses", "citation")


def _packed(data: bytes) -> str:
    return base64.b64encode(gzip.compress(data, 6, mtime=0)).decode()


def _coded(values: Iterable[Any]) -> dict[str, list[Any]]:
    """Each distinct value once."""
    levels: dict[Any, int] = {}
    codes = [levels.setdefault(value, len(levels)) for value in values]
    return {"levels": list(levels), "codes": codes}


def _numbers(values: Any, digits: int = 10) -> list[float | None]:
    """JSON has neither NaN nor infinity."""
    floats = np.asarray(values, float).tolist()
    return [float(f"{v:.{digits}g}") if abs(v) < 1.79e308 else None for v in floats]


def payload(study: Study, figures: list[Figure]) -> dict[str, str]:
    runs, configs = study.runs, list(study.results.configs.values())
    commands: list[Config] = [repeat_overrides(config) for config in configs]
    keys = list(dict.fromkeys(key for command in commands for key in command))
    curves = [study.curves.get(run, {}) for run in runs.index]
    tables = {
        "ids": runs.run_id.tolist(),
        "texts": {name: _coded(runs[name].fillna("")) for name in TEXTS},
        "numbers": {
            name: _numbers(runs[name], 15 if name in ("f", "f_star") else 10) for name in NUMBERS
        },
        "config": {key: _setting(key, commands, configs) for key in keys},
        "checks": _checks(study),
        "lengths": [len(curve.get("k", ())) for curve in curves],
        "series": ["k", "calls", *LOGGED],
        "colours": {name: colour_of(name) for name in runs.algorithm.unique()},
        "markers": MARKERS,
        "figures": [_figure(figure) for figure in figures],
    }
    text = json.dumps(tables, separators=(",", ":"), allow_nan=False)
    return {"tables": _packed(text.encode()), "curves": _packed(_curve_bytes(curves))}


def _setting(key: str, commands: list[Config], configs: Sequence[Config]) -> dict[str, Any]:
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


def _checks(study: Study) -> dict[str, Any]:
    checks = study.checks
    return {
        "run": study.runs.index.get_indexer(checks.run_id).tolist(),
        "theorem": _coded(zip(*(checks[name] for name in STATED), strict=True)),
        "verdict": _coded(checks.verdict),
        "reason": _coded(checks.reason),
        "ratio": _numbers(checks.worst_ratio, 6),
    }


def _curve_bytes(curves: list[dict[str, Any]]) -> bytes:
    """Float32, series after series and byte plane after byte plane, which compresses well."""
    blocks = []
    for name in ("k", "calls", *LOGGED):
        values = np.concatenate([c.get(name, np.full(len(c.get("k", ())), np.nan)) for c in curves])
        with np.errstate(all="ignore"):
            # Logarithms, because a divergence outgrows float32.
            blocks.append(np.log10(np.abs(values)) if name in LOGGED else values)
    return np.concatenate(blocks).astype("<f4").view(np.uint8).reshape(-1, 4).T.tobytes()


def _series(series: Series) -> dict[str, Any]:
    return vars(series) | {"x": _numbers(series.x, 7), "y": _numbers(series.y, 7)}


def _figure(figure: Figure) -> list[dict[str, Any]]:
    return [
        vars(panel)
        | {
            "series": list(map(_series, panel.series)),
            "cells": panel.cells and asdict(panel.cells),
        }
        for panel in figure.panels
    ]
