"""Carries a plan out: computes what the store lacks, saves it as it comes, and mirrors it."""

import os
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from pathlib import Path

from tqdm import tqdm

from ..store.record import Record, size_of
from ..store.store import Manifest, Store, StoreWarning
from ..tracking.mirror import Mirror, is_current, note_current
from .plan import Plan
from .pool import Executor, Pool
from .settings import Settings
from .spec import RunSpec, section

SAVE_EVERY = 1.0  # seconds: the most work that a kill can lose, besides the runs in progress
SAVE_BYTES = 16 * 2**20
CLOSING_PATIENCE = 10  # seconds for MLflow to mark an interrupted sweep


class StoreFull(OSError):
    """The store could not be written."""


@dataclass
class Outcome:
    store: Store
    manifest: Manifest
    computed: int = 0
    report: Path | None = None
    tracked: bool = False


def executor_for(settings: Settings) -> Executor:
    if settings.executor == "dask":
        from .cluster import Cluster

        return Cluster(settings.address, settings.jobs)
    return Pool(settings.jobs)


def execute(plan: Plan, progress: bool = True, extend: bool = False) -> Outcome:
    """`extend` adds the runs to the sweep of that name, as Hydra's jobs arrive one by one."""
    settings = plan.settings
    manifest = Manifest(
        plan.name, settings.description, [s.run_id for s in plan.specs], os.getcwd()
    )
    exists = Store.exists(settings.store)
    store = Store(settings.store, create=True) if exists else None
    missing = store.missing(manifest.run_ids) if store else set(manifest.run_ids)
    pending = _by_instance([spec for spec in plan.specs if spec.run_id in missing])
    with ExitStack() as stack:
        executor = stack.enter_context(closing(executor_for(settings))) if pending else None
        if executor:
            _check_inputs(executor, pending)
        outcome = Outcome(store or Store(settings.store, create=True), manifest)
        _saving(outcome.store, lambda: outcome.store.save_manifest(manifest, extend))
        tracking, mirror = settings.tracking, None
        if tracking and (pending or settings.report or not is_current(tracking, manifest)):
            mirror = stack.enter_context(closing(Mirror(tracking)))
            mirror.begin(manifest)
            mirror.push(manifest, (run for run in manifest.run_ids if run not in missing))
        try:
            if executor:
                _compute(executor, pending, outcome, mirror, progress)
                executor.close()
            if settings.report:
                from ..store.results import Results

                outcome.report = Results(outcome.store, manifest).report()
            if mirror:
                mirror.finish(manifest, outcome.report.parent if outcome.report else None)
                _await(mirror, len(manifest.run_ids), progress)
        except BaseException:
            if executor:
                executor.close()
            if mirror:
                mirror.skip_backlog()
                mirror.finish(manifest)
                mirror.wait(CLOSING_PATIENCE)
            raise
    outcome.tracked = tracking is not None and not (mirror and mirror.error)
    if tracking and mirror and mirror.error:
        warnings.warn(
            f"MLflow at {tracking.shown} is behind: {mirror.error}. Every result is in the store, "
            "and `optbench sync` catches MLflow up", StoreWarning, stacklevel=2,
        )  # fmt: skip
    elif tracking and mirror:
        note_current(tracking, manifest)
    return outcome


def _by_instance(specs: list[RunSpec]) -> list[RunSpec]:
    """Grouped, so that a worker builds each problem once."""
    first: dict[int, int] = {}
    return sorted(specs, key=lambda spec: first.setdefault(hash(spec.instance), len(first)))


def _check_inputs(executor: Executor, pending: list[RunSpec]) -> None:
    own = (spec for spec in pending if spec.config["problem.name"] in ("file", "python"))
    one_seed = {repr(sorted(section(spec.config, "problem").items())): spec for spec in own}
    for _ in executor.map(list(one_seed.values()), check_only=True):
        pass


def _compute(
    executor: Executor, specs: list[RunSpec], outcome: Outcome, mirror: Mirror | None, show: bool
) -> None:
    held: list[Record] = []
    size, saved_at = 0, time.monotonic()

    def save() -> None:
        if held:
            _saving(outcome.store, lambda: outcome.store.add(held))
            outcome.computed += len(held)
            if mirror:
                mirror.push(outcome.manifest, [record["run_id"] for record in held])
            held.clear()

    with _bar(len(specs), outcome.manifest.name, show) as bar:
        try:
            for record in executor.map(specs):
                if record is not None:
                    held.append(record)
                    size += size_of(record)
                    bar.update()
                del record
                if size >= SAVE_BYTES or time.monotonic() - saved_at >= SAVE_EVERY:
                    save()
                    size, saved_at = 0, time.monotonic()
        except StoreFull:
            raise
        except BaseException:
            with suppress(StoreFull):
                save()
            raise
        save()


def _saving(store: Store, write: Callable[[], None]) -> None:
    try:
        write()
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise StoreFull(
            f"the store {store.path} cannot be written: {cause}. What was saved is kept, and the "
            "same command completes the sweep"
        ) from error


def _await(mirror: Mirror, total: int, show: bool) -> None:
    if mirror.wait(1):
        return
    with _bar(total, "MLflow", show) as bar:
        while not mirror.wait(0.2):
            bar.update(mirror.pushed - bar.n)
        bar.update(mirror.pushed - bar.n)


def _bar(total: int, label: str, show: bool) -> tqdm:
    # In a log file, a line now and then is enough.
    pause = 0.1 if sys.stderr.isatty() else 10
    return tqdm(total=total, desc=label[:40], unit="run", disable=not show, mininterval=pause)
