"""`sync` catches MLflow up from a store; `pull` rebuilds a store from MLflow."""

import json
import shutil
import tempfile
import warnings
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..store import parts
from ..store.deletion import Deletion
from ..store.labels import printable
from ..store.manifest import parse_manifest
from ..store.run_ids import RunIds
from ..store.store import Manifest, Store, StoreWarning, slug
from ..support.errors import InputError, unknown_name
from ..support.files import atomically
from ..support.helper import Helper, HelperError
from . import database
from .entities import UNLISTED
from .mirror import REMEDY, Mirror, explain, where_files_stray
from .overview import Describe, is_summed_up
from .target import Tracking


class TrackingError(OSError):
    """MLflow could not be reached or refused; the store is unharmed."""


class Synced(NamedTuple):
    runs: int  # that MLflow now has from the store or the sweep
    summed_up: list[str]  # the sweeps of which it shows only totals
    files_strayed: bool  # to this disk, though MLflow is elsewhere


def sync(tracking: Tracking, describe: Describe, sweep: str | None = None) -> Synced:
    store = Store(tracking.store)
    index, manifests = store.scan(), store.manifests()
    if sweep is not None:
        name = store.versions_named(sweep)[0]
        manifests = {name: store.manifest(name)}
    # In the order in which they were run, since a shared run goes under the first sweep.
    dated = [
        (file.stat().st_mtime_ns, file == store.manifest_path(name), version)
        for name in manifests
        for file, version in store.stored_versions(name).items()
    ]
    versions = [entry[1:] for entry in sorted(dated, key=lambda entry: entry[:2])]
    listed = np.isin(index.run_ids.packed, RunIds.chained(v.run_ids for _, v in versions).packed)
    if sweep is None and (others := index.run_ids[~listed]):
        versions.append((True, Manifest(UNLISTED, "", others)))
    with closing(Mirror(tracking, store)) as mirror:
        for current, manifest in versions:
            rows = store.rows(manifest.run_ids, ["config"])
            mirror.begin(manifest, ((row["run_id"], json.loads(row["config"])) for row in rows))
            mirror.push(manifest, RunIds.of(manifest.run_ids)[index.has(manifest.run_ids)], current)
            if current and not mirror.error:
                folder = store.report_folder(manifest.name)
                overview = describe(store, manifest)
                mirror.finish(manifest, overview, folder if folder.is_dir() else None)
        mirror.wait()
    mirror.warn_of_stray_files()
    if mirror.error:
        raise TrackingError(f"MLflow at {tracking.shown} was not updated: {mirror.error}")
    summed_up = [
        manifest.name for current, manifest in versions if current and is_summed_up(manifest)
    ]
    return Synced(len(index) if sweep is None else int(listed.sum()), summed_up, bool(mirror.stray))


def attach_report(tracking: Tracking, sweep: str, folder: Path) -> None:
    """To the sweep's parent run, in whichever experiment has one."""
    with Helper(tracking.environment()) as helper:
        try:
            helper.call(_attach_report, tracking, sweep, folder)
        except HelperError as error:
            raise TrackingError(
                f"MLflow did not get the report: {explain(tracking, error)}"
            ) from None


def _attach_report(tracking: Tracking, sweep: str, folder: Path) -> None:
    from mlflow import MlflowClient

    from .ledger import SWEEP_TAG, search

    database.prepare(tracking)
    client = MlflowClient(tracking.client_uri)
    for experiment in client.search_experiments():
        for parent in search(
            client, experiment.experiment_id, f"tags.`{SWEEP_TAG}` = '{slug(sweep)}'"
        ):
            client.log_artifacts(parent.info.run_id, str(folder), "report")


def forget(tracking: Tracking, deletion: Deletion) -> bool:
    """Removes a sweep from MLflow, and returns whether it was there."""
    with Helper(tracking.environment()) as helper:
        try:
            return helper.call(_forget, tracking, deletion)
        except HelperError as error:
            raise TrackingError(
                f"deleting from MLflow at {tracking.shown} failed: {explain(tracking, error)}. "
                "The store still has the sweep, and the same command finishes the job"
            ) from None


def _forget(tracking: Tracking, deletion: Deletion) -> bool:
    from .removal import experiments_of, remove

    names = experiments_of(tracking)
    found = [remove(replace(tracking, experiment=name), deletion) for name in names]
    return any(found)


def pull(tracking: Tracking, sweep: str | None = None) -> list[Manifest]:
    if tracking.embedded:
        raise InputError("pull needs a server: give --uri, or set MLFLOW_TRACKING_URI")
    if tracking.database and not tracking.database.is_file():
        raise InputError(f"there is no database at {tracking.database}")
    with Helper(tracking.environment()) as helper:
        try:
            pulled, caveat = helper.call(_pull, tracking, sweep)
        except HelperError as error:
            cause = explain(tracking, error)
            raise TrackingError(f"pulling from {tracking.shown} failed: {cause}") from None
    if caveat:
        warnings.warn(caveat, StoreWarning, stacklevel=2)
    return pulled


def _pull(tracking: Tracking, sweep: str | None) -> tuple[list[Manifest], str]:
    """And what to say of the sweeps that could not be had."""
    from mlflow import MlflowClient

    from .ledger import STORE_ARTIFACTS, SUMMED_TAG, SWEEP_TAG, search, stray_folder

    client = MlflowClient(tracking.client_uri)
    if (experiment := client.get_experiment_by_name(tracking.experiment)) is None:
        names = (found.name for found in client.search_experiments())
        raise unknown_name("MLflow experiment", tracking.experiment, names)
    runs = search(client, experiment.experiment_id, f"tags.`{SWEEP_TAG}` LIKE '%'")
    # Of two parents of one name, the older has the files until the newer has replaced it.
    parents = {run.data.tags["sweep"]: run.info for run in runs}
    if sweep is not None and sweep not in parents:
        raise unknown_name("sweep", sweep, parents)
    # A part holds runs of several sweeps, so a deleted run may still be in another sweep's files.
    find = partial(search, client, experiment.experiment_id)
    children = partial(find, "tags.run_id LIKE '%'")
    deleted = {run.data.tags["run_id"] for run in children(deleted=True)}
    # A large sweep leaves no deleted children, so then any run without a child may be one of its.
    summed = find(f"tags.`{SUMMED_TAG}` = 'true'", deleted=True)
    untold = any(run.data.tags["sweep"] not in parents for run in summed)
    live = {run.data.tags["run_id"] for run in children()} if deleted or untold else set()

    def is_deleted(run: str) -> bool:
        return run not in live and (untold or run in deleted)

    pulled, missed, stray = [], [], ""
    for name in parents if sweep is None else [sweep]:
        parent = parents[name].run_id
        listed = {Path(file.path).name for file in client.list_artifacts(parent, STORE_ARTIFACTS)}
        if "manifest.json" in listed:
            with tempfile.TemporaryDirectory(prefix="optbench-") as scratch:
                folder = Path(client.download_artifacts(parent, STORE_ARTIFACTS, scratch))
                pulled.append(_adopt(Store(tracking.store, create=True), folder, is_deleted))
        else:
            missed.append(printable(name))
            stray = stray or stray_folder(tracking, parents[name].artifact_uri)
    why = f"{tracking.sync_command(own_store=False)} uploads them from the store that has them"
    if stray:
        why = f"{where_files_stray(tracking, stray)}. {REMEDY}"
    if not pulled:
        raise InputError(f"{tracking.shown} holds no stored runs: {why}")
    return pulled, f"the runs of {', '.join(missed)} were not pulled: {why}" * bool(missed)


def _adopt(store: Store, folder: Path, is_deleted: Callable[[str], bool]) -> Manifest:
    manifest = parse_manifest((folder / "manifest.json").read_bytes())
    if manifest.name == UNLISTED and not is_summed_up(manifest):
        manifest.run_ids = RunIds.of(run for run in manifest.run_ids if not is_deleted(run))
    listed = np.sort(RunIds.of(manifest.run_ids).packed)
    for part in sorted((folder / "parts").glob("*.parquet")):
        try:
            parts.verify(part)
        except parts.Damaged:
            continue  # an interrupted upload; the caller reports the runs that are missing
        index = store.scan(())
        held = parts.read_table(part, ["run_id"])[0].to_pylist()
        doubtful = RunIds.of(filter(is_deleted, held))
        absent = listed.searchsorted(doubtful.packed) == listed.searchsorted(
            doubtful.packed, "right"
        )
        deleted = set(doubtful[absent])
        if not deleted and not index.has(held).any():
            with atomically(store.path / "parts" / part.name) as scratch:
                shutil.copyfile(part, scratch)
        elif not index.has_sound(held).all():
            store.add([run for run in parts.read_records(part) if run["run_id"] not in deleted])
    local = store.manifests().get(manifest.name)
    if local and not np.isin(RunIds.of(local.run_ids).packed, listed).all():
        manifest.name += " (server)"  # the local sweep of that name is another one
    if manifest.name != UNLISTED:
        store.save_manifest(manifest)
    return manifest
