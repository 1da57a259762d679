"""Computes stored runs again and says what differs. The store is left as it is."""

import json
from collections import Counter, defaultdict
from contextlib import chdir, closing
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import numpy as np

from ..model.linalg import Vector
from ..store.record import TRACE, Record
from ..store.results import StoredRuns
from ..support.config import run_defaults
from ..support.errors import InputError
from ..support.files import digest
from ..support.head_start import available_cores
from ..theory.audit import HOLDS, NO_BOUND, VIOLATED
from ..theory.proofs.theorem import NAME as PROVED_RATE
from ..user.sources import is_passed
from .pool import Pool
from .spec import RunSpec
from .specifier import Specifier

JUDGEMENTS = ("status", "iterations", "verdict")
THEORY = ("_bound", "_predicted")  # how the names of columns end that the run did not measure


@dataclass
class Reproduction:
    identical: int = 0
    close: int = 0
    different: dict[str, str] = field(default_factory=dict)  # run id -> how
    changes: Counter[str] = field(default_factory=Counter)  # what else changed -> runs
    # The names of functions that were passed from Python, whose code no store has -> runs.
    passed: Counter[str] = field(default_factory=Counter)


def reproduce(results: StoredRuns, run_ids: list[str], rtol: float = 0.0) -> Reproduction:
    outcome = Reproduction()
    fields = ["config", "inputs", "environment", *JUDGEMENTS]
    stored = {row["run_id"]: row for row in results.store.rows(run_ids, fields)}
    sweeps = [*results.store.every_manifest().values(), *results.store.manifests().values()]
    homes = {run: sweep.directory for sweep in sweeps for run in sweep.run_ids if run in stored}
    by_folder, likeness = defaultdict(list), cache(_likeness)  # many runs share their files
    for run, row in stored.items():
        if passed := [key.partition(":")[2] for key in json.loads(row["inputs"]) if is_passed(key)]:
            outcome.passed[" on ".join(reversed(passed))] += 1
            continue
        # Relative paths are tried from here, and then from where the sweep was started.
        places = (".", homes.get(run) or ".")
        folder = max(places, key=lambda place: likeness(place, row["inputs"]))
        by_folder[folder].append(row)
    for folder, rows in by_folder.items():
        with chdir(folder), closing(Pool(available_cores())) as pool:
            specify, specs = Specifier(), []
            for row in rows:
                try:
                    specs.append(_spec(specify, row))
                except InputError as error:
                    outcome.different[row["run_id"]] = f"it cannot be run: {error}"
            for record in filter(None, pool.map(specs)):
                _compare(results, stored[record["run_id"]], record, rtol, outcome)
    return outcome


def _likeness(folder: str, stored_inputs: str) -> tuple[int, int]:
    """How many of a run's files the folder has unchanged, and how many at all."""
    inputs = json.loads(stored_inputs)
    present = {path: Path(folder, path) for path in inputs if Path(folder, path).is_file()}
    return sum(digest(file) == inputs[path] for path, file in present.items()), len(present)


def _spec(specify: Specifier, row: Record) -> RunSpec:
    config = json.loads(row["config"])
    return replace(specify(run_defaults() | config), run_id=row["run_id"])


def _compare(
    results: StoredRuns, old: Record, new: Record, rtol: float, outcome: Reproduction
) -> None:
    before, after = (json.loads(record["environment"]) for record in (old, new))
    same_code = before.get("code") == after.get("code")
    for key in sorted(before.keys() | after.keys()):
        if before.get(key) != after.get(key):
            outcome.changes[f"{key}: {before.get(key, 'none')} -> {after.get(key, 'none')}"] += 1
    before, after = (json.loads(record["inputs"]) for record in (old, new))
    for path in sorted(p for p in before.keys() | after.keys() if before.get(p) != after.get(p)):
        outcome.changes[f"{path}: the file has changed"] += 1

    # Where a clock ended either run, only the iterations that both reached can be compared.
    timed = "timeout" in (old["status"], new["status"])
    changed = [key for key in JUDGEMENTS if old[key] != new[key] and not timed]
    trace = results.trace(old["run_id"]).drop(columns=["k", "seconds"])
    if not same_code:  # another release may know sharper theory about the very same run
        trace = trace.drop(columns=[name for name in trace if name.endswith(THEORY)])
        broken = [check["theorem"] for check in new["checks"] if check["verdict"] == VIOLATED]
        sharper = (old["verdict"], new["verdict"]) == (NO_BOUND, HOLDS) or broken == [PROVED_RATE]
        if "verdict" in changed and sharper:
            changed.remove("verdict")
            outcome.changes[f"verdict: {old['verdict']} -> {new['verdict']}"] += 1
    faults = [f"{key} {old[key]} -> {new[key]}" for key in changed]
    worst, where = max(
        (
            _deviation(
                trace[name].to_numpy(float), new.get(TRACE + name, np.full(len(trace), np.nan))
            ),
            name,
        )
        for name in trace
    )
    if worst > rtol:
        faults.append(f"{where} differs by {worst:.1e} of its scale")
    if faults:
        outcome.different[old["run_id"]] = "; ".join(faults)
    elif worst:
        outcome.close += 1
    else:
        outcome.identical += 1


def _deviation(old: Vector, new: Vector) -> float:
    old, new = old[: len(new)], new[: len(old)]
    unequal = ~((old == new) | (np.isnan(old) & np.isnan(new)))
    if not unequal.any():
        return 0.0
    with np.errstate(all="ignore"):
        scale = np.fmax.accumulate(np.fmax(np.abs(old), np.abs(new)))
        return float(np.nan_to_num(np.abs(old - new) / scale, nan=np.inf)[unequal].max())
