"""Carries a plan out: computes what the store lacks, saves it as it comes, and mirrors it."""

import os
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..store.record import Record, size_of
from ..store.store import VERSION, Manifest, Store, StoreWarning
from ..support.errors import InputError
from ..tracking.mirror import Mirror, is_current, note_current
from .overviews import overview_of
from .plan import Plan
from .pool import Executor, Pool
from .progress import progress_bar
from .settings import Settings, available_cores
from .specs import Specs

SAVE_EVERY = 1.0  # seconds: the most work that a kill can lose, besides the runs in progress
SAVE_BYTES = 16 * 2**20
MIRROR_DELAY = 5  # seconds, if the runs take every core, so that MLflow never slows a quick table
LONG_RUN = 300_000  # iterations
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
    address: str = ""  # of the parent run, within MLflow's UI


def executor_for(settings: Settings) -> Executor:
    if settings.executor == "dask":
        from .cluster import Cluster

        return Cluster(settings.address, settings.jobs)
    return Pool(settings.jobs)


def execute(
    plan: Plan,
    progress: bool = True,
    extend: bool = False,
    announce: Callable[[Outcome], None] = lambda outcome: None,
) -> Outcome:
    """`extend` adds the runs to the sweep of that name, as Hydra's jobs arrive one by one.

    `announce` is called as soon as the store has everything, and before MLflow has.
    """
    settings = plan.settings
    manifest = Manifest(plan.name, settings.description, plan.run_ids, os.getcwd(), plan.figures)
    exists = Store.exists(settings.store)
    store = Store(settings.store, create=True) if exists else None
    if (version := VERSION.fullmatch(plan.name)) and not (store and plan.name in store.manifests()):
        raise InputError(
            f"name={plan.name} would mean an earlier version of '{version['name']}'; choose a "
            "name that does not end in ~ and a number"
        )
    missing = store.lacks(plan.run_ids) if store else np.ones(len(plan.specs), bool)
    pending = plan.specs[missing].by_instance()
    with ExitStack() as stack:
        executor = stack.enter_context(closing(executor_for(settings))) if pending else None
        if executor:
            for _ in executor.map(pending.one_for_each_input(), check_only=True):
                pass
        outcome = Outcome(store or Store(settings.store, create=True), manifest)
        _saving(outcome.store, lambda: outcome.store.save_manifest(manifest, extend))
        tracking, mirror = settings.tracking, None
        if tracking and (pending or settings.report or not is_current(tracking, manifest)):
            mirror = Mirror(tracking, outcome.store, delay=_mirror_delay(settings, pending))
            stack.enter_context(closing(mirror))
            mirror.begin(manifest, ((spec.run_id, spec.config) for spec in plan.specs))
            mirror.push(manifest, plan.run_ids[~missing])
        unheard = None
        try:
            if executor:
                _compute(executor, pending, outcome, mirror, progress)
                executor.close()
            if mirror:
                mirror.start()
            if settings.report:
                from ..report.write import write_report
                from ..store.results import StoredRuns

                outcome.report = write_report(StoredRuns(outcome.store, manifest))
            try:
                announce(outcome)
            except Exception as error:  # such as a closed pipe, which is no reason to stop MLflow
                unheard = error
            if mirror and not mirror.error:
                _finish(mirror, outcome, progress)
        except BaseException:
            if executor:
                executor.close()
            if mirror:
                mirror.skip_backlog()
                mirror.finish(manifest)
                mirror.wait(CLOSING_PATIENCE)
            raise
    outcome.tracked = tracking is not None and not (mirror and mirror.error)
    if mirror:
        mirror.warn_of_stray_files()
    if tracking and mirror and mirror.error:
        warnings.warn(
            f"MLflow at {tracking.shown} is behind: {mirror.error}. Every result is in the store, "
            f"and {tracking.sync_command()} catches MLflow up",
            StoreWarning,
            stacklevel=2,
        )
    elif tracking and mirror:
        outcome.address = mirror.address
        note_current(tracking, manifest)
    if unheard:
        raise unheard
    return outcome


def _mirror_delay(settings: Settings, pending: Specs) -> float | None:
    """MLflow takes 200 MB, so it waits for a long run that has nothing to show meanwhile."""
    if len(pending) == 1 and pending[0].config["stop.max_iter"] >= LONG_RUN:
        return None
    return MIRROR_DELAY * (min(settings.jobs, len(pending)) >= available_cores())


def _compute(
    executor: Executor, specs: Specs, outcome: Outcome, mirror: Mirror | None, show: bool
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

    with progress_bar(len(specs), outcome.manifest.name, show) as bar:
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


def _finish(mirror: Mirror, outcome: Outcome, show: bool) -> None:
    manifest, report = outcome.manifest, outcome.report.parent if outcome.report else None
    with progress_bar(len(manifest.run_ids), "MLflow", show) as bar:
        bar.update(mirror.pushed)
        # Made here while the mirror's process works through its backlog.
        mirror.finish(manifest, overview_of(outcome.store, manifest, report), report)
        while not mirror.wait(0.2):
            bar.update(mirror.pushed - bar.n)
        bar.update((mirror.pushed if mirror.error else bar.total) - bar.n)
