"""The keys that belong to a whole sweep and do not change any run's numbers."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from ..support.config import Config
from ..support.head_start import available_cores
from ..support.parameters import at_least, at_most, convert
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


def settings_from(values: Config, is_experiment: bool) -> Settings:
    given = {key: values.get(key) for key in TYPES}
    if given["jobs"] == -1:  # joblib's spelling of "all cores"
        given["jobs"] = None
    s = {key: convert(key, value, TYPES[key]) for key, value in given.items()}
    store = Path(s["store"]).expanduser().absolute()
    target = s["tracking.uri"], s["tracking.experiment"], s["tracking.points"]
    return Settings(
        name=s["name"] or None,
        description=s["description"] or "",
        store=store,
        jobs=s["jobs"] or available_cores(),
        report=is_experiment if s["report"] is None else s["report"],
        executor=s["executor.name"],
        address=s["executor.address"],
        tracking=Tracking.of(store, *target) if s["tracking.enabled"] else None,
    )
