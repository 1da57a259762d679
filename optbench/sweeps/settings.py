"""The keys that belong to a whole sweep and do not change any run's numbers."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from ..model.parameters import at_least, at_most, convert
from ..tracking.target import Points, Tracking

TYPES = {
    "name": str | None,
    "description": str | None,
    "store": str,
    "jobs": Annotated[int, at_least(1), at_most(4096)] | None,
    "report": bool | None,
    "objective": Literal["iterations", "seconds", "gap", "distance", "kkt"],
    "executor.name": Literal["local", "dask"],
    "executor.address": str | None,
    "tracking.enabled": bool,
    "tracking.uri": str | None,
    "tracking.experiment": str,
    "tracking.points": Points,
}


@dataclass(frozen=True)
class Settings:
    name: str | None
    description: str
    store: Path
    jobs: int
    report: bool
    executor: str
    address: str | None
    tracking: Tracking | None


def settings_from(values: Mapping[str, Any], is_experiment: bool) -> Settings:
    given = {key: values.get(key) for key in TYPES}
    if given["jobs"] == -1:  # joblib's spelling of "all cores"
        given["jobs"] = None
    s = {key: convert(key, value, TYPES[key]) for key, value in given.items()}
    store = Path(s["store"]).expanduser().absolute()
    tracking = Tracking.of(store, s["tracking.uri"], s["tracking.experiment"], s["tracking.points"])
    return Settings(
        s["name"] or None,
        s["description"] or "",
        store,
        s["jobs"] or available_cores(),
        is_experiment if s["report"] is None else s["report"],
        s["executor.name"],
        s["executor.address"],
        tracking if s["tracking.enabled"] else None,
    )


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
