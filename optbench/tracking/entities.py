"""A stored run in the terms that MLflow accepts."""

import json
import math
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np

from ..model.linalg import Vector
from ..store.labels import PREDICTION_FIELDS
from ..store.record import Record
from ..store.solving import NOT_MINIMA, spent
from ..support.config import Config
from ..support.thinning import thinned
from .grid import name_of

MAX_PARAM = 6000
MAX_TAG = 5000
SUMMARY_METRICS = (
    "iterations",
    "solver_iterations",
    "passes",
    "noise_floor_predicted",
    "seconds",
    "f",
    "rate_empirical",
    "rate_theory",
    "rate_proved",
    "rate_quadratic",
    "worst_ratio",
    *PREDICTION_FIELDS,
    "iterations_needed",
    "active_set_settled",
)
TAGS = ("run_id", "status", "verdict", "regime", "reason", "agreement")
# These are left out where they are empty.
EXPLAINING_TAGS = ("prediction_source", "agreement_reason", "gradient_source")
FIELDS = ("config", "finished", "point", *SUMMARY_METRICS, *TAGS[1:], *EXPLAINING_TAGS)
CURVES = ("gap", "distance", "grad_norm", "kkt", "f", "gap_bound", "distance_bound")
LOGARITHMS = ("gap", "distance", "grad_norm", "kkt")  # MLflow's axes start linear
UNLISTED = "earlier runs"  # the parent of runs that no version of any sweep lists
LOG10 = "log10_"
NAMED_BY = "optbench.named_by"  # the keys that a child's name shows, as JSON
Thinned: TypeAlias = list[tuple[float, int]]  # value, step


@dataclass
class Curves:
    thinned: dict[str, Thinned] = field(default_factory=dict)
    residuals: dict[str, Vector] = field(default_factory=dict)  # whole, to tell if it solved


@dataclass
class Child:
    name: str
    tags: dict[str, str]
    params: dict[str, str] = field(default_factory=dict)
    metrics: list[tuple[str, float, int]] = field(default_factory=list)  # key, value, rising step
    cut: bool = False  # whether a param was too long, so the config is also an artifact


class Ended(NamedTuple):
    """A child with all its tags, and its times in milliseconds."""

    child: Child
    status: str
    started: int
    finished: int
    config: str = ""  # as JSON, if it is to be an artifact


def thin_curve(values: Vector, points: int, k: Vector | None = None) -> Thinned:
    """Only finite points, since MLflow would store infinity as 1.8e308.

    `k` has each value's iteration, if the run was measured on a schedule.
    """
    finite = np.flatnonzero(np.isfinite(values))
    steps = thinned(len(values), points)
    shared = steps[np.isfinite(values[steps])]
    if len(finite) and len(shared) < len(steps) - 1:
        shared = finite[thinned(len(finite), points)]
    elif len(finite) and finite[-1] not in shared:
        shared = np.append(shared, finite[-1])
    steps = shared if k is None else k[shared].astype(int)
    return list(zip(values[shared].tolist(), steps.tolist(), strict=True))


def params_of(config: Config) -> tuple[dict[str, str], bool]:
    """And whether one of them was too long."""
    params, cut = {}, False
    for key, value in config.items():
        if value is None or (key.endswith(".name") and value == config[key.partition(".")[0]]):
            continue
        text = value if isinstance(value, str) else json.dumps(value)
        if len(text) > MAX_PARAM:
            text, cut = f"{text[:200]}... (whole in the artifact config.json)", True
        params[re.sub(r"[^\w. -]", "_", key)[:250]] = text
    return params, cut


def child_of(record: Record, curves: Curves, naming: Collection[str]) -> Child:
    """`naming` has the keys that the name must show."""
    config: Config = json.loads(record["config"])
    status = record["status"]
    solved = (
        bool(curves.residuals)
        and record["point"] not in NOT_MINIMA
        and spent(curves.residuals, status, config["stop.tol"], config["stop.metric"])[0]
    )
    # MLflow's own status says only whether the code raised, and its list shows no tags at first.
    name = name_of(record["run_id"], config, naming) + ("" if solved else _unsolved(record))
    child = Child(name, {key: record[key][:MAX_TAG] for key in TAGS})
    child.tags |= {key: record[key][:MAX_TAG] for key in EXPLAINING_TAGS if record[key]}
    child.tags |= {"solved": json.dumps(solved), NAMED_BY: json.dumps(sorted(naming))}
    child.params, child.cut = params_of(config)
    # A failed run is tried again, and MLflow cannot forget a metric.
    if status not in ("failed", "skipped"):
        child.metrics = _metrics(record, curves.thinned)
    return child


def _unsolved(record: Record) -> str:
    ending = record["status"]
    if ending == "converged":  # which would contradict "unsolved"
        ending = record["point"] if record["point"] in NOT_MINIMA else "stopped short"
    return f" [unsolved: {ending}]"


def _metrics(record: Record, curves: dict[str, Thinned]) -> list[tuple[str, float, int]]:
    unused = {"f" if curves.get("gap") else "", "grad_norm" if curves.get("kkt") else ""}
    curves = {name: points for name, points in curves.items() if name not in unused}
    metrics = [(name, *point) for name, points in curves.items() for point in points]
    for name in LOGARITHMS:
        # The gap is negative at an infeasible point, and the figures show its size too.
        sizes = ((abs(value), step) for value, step in curves.get(name, ()))
        metrics += [(LOG10 + name, math.log10(size), step) for size, step in sizes if size]
    for name in SUMMARY_METRICS:
        if name not in curves and record.get(name) is not None and np.isfinite(record[name]):
            metrics.append((name, float(record[name]), record["iterations"]))
    return metrics
