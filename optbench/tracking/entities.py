"""A stored run in the terms that MLflow accepts."""

import json
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..model.linalg import Vector
from ..store.labels import run_name
from ..store.record import Record
from ..theory.audit import thinned

MAX_PARAM = 6000
MAX_TAG = 5000
SUMMARY_METRICS = ("iterations", "seconds", "f", "rate_empirical", "rate_theory", "worst_ratio")
TAGS = ("run_id", "status", "verdict", "regime", "reason")
FIELDS = ("config", "finished", *SUMMARY_METRICS, *TAGS[1:])
CURVES = ("gap", "distance", "grad_norm", "kkt", "f", "gap_bound", "distance_bound")


@dataclass
class Child:
    name: str
    tags: dict[str, str]
    params: dict[str, str] = field(default_factory=dict)
    metrics: list[tuple[str, float, int]] = field(default_factory=list)  # key, value, step
    cut: bool = False  # whether a param was too long, so the config is also an artifact


def thin_curve(values: Vector, points: int) -> list[tuple[float, int]]:
    """Only finite points, since MLflow would store infinity as 1.8e308."""
    finite = np.flatnonzero(np.isfinite(values))
    steps = thinned(len(values), points)
    shared = steps[np.isfinite(values[steps])]
    if len(finite) and len(shared) < len(steps) - 1:
        shared = finite[thinned(len(finite), points)]
    elif len(finite) and finite[-1] not in shared:
        shared = np.append(shared, finite[-1])
    return list(zip(values[shared].tolist(), shared.tolist(), strict=True))


def child_of(record: Record, curves: dict[str, list[tuple[float, int]]]) -> Child:
    config: dict[str, Any] = json.loads(record["config"])
    child = Child(run_name(config)[:250], {key: record[key][:MAX_TAG] for key in TAGS})
    for key, value in config.items():
        if value is None or (key.endswith(".name") and value == config[key.partition(".")[0]]):
            continue
        text = value if isinstance(value, str) else json.dumps(value)
        if len(text) > MAX_PARAM:
            text, child.cut = f"{text[:200]}... (whole in the artifact config.json)", True
        child.params[re.sub(r"[^\w. -]", "_", key)[:250]] = text
    # A failed run is tried again, and MLflow cannot forget a metric.
    if record["status"] in ("failed", "skipped"):
        return child
    unused = {"f" if curves.get("gap") else "", "grad_norm" if curves.get("kkt") else ""}
    curves = {name: points for name, points in curves.items() if name not in unused}
    child.metrics = [(name, *point) for name, points in curves.items() for point in points]
    for name in SUMMARY_METRICS:
        if name not in curves and record[name] is not None and np.isfinite(record[name]):
            child.metrics.append((name, float(record[name]), record["iterations"]))
    return child
