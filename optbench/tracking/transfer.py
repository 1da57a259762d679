"""`sync` catches MLflow up from a store; `pull` rebuilds a store from MLflow."""

import json
import shutil
import tempfile
from pathlib import Path

from ..files import atomically
from ..helper import Helper, HelperError
from ..model.errors import InputError, unknown_name
from ..store import parts
from ..store.store import Manifest, Store, slug
from . import database
from .mirror import Mirror, explain
from .target import Tracking

UNLISTED = "earlier runs"  # the parent of runs whose sweep has since been given another grid


class TrackingError(OSError):
    """MLflow could not be reached or refused; the store is unharmed."""


def sync(tracking: Tracking, sweep: str | None = None) -> int:
    """Returns the number of runs that MLflow now has from this store or sweep."""
    store = Store(tracking.store)
    index = store.scan()
    manifests = list(store.manifests().values()) if sweep is None else [store.manifest(sweep)]
    listed = {run for manifest in manifests for run in manifest.run_ids}
    if sweep is None and (others := sorted(index.keys() - listed)):
        manifests.append(Manifest(UNLISTED, "", others))
    mirror = Mirror(tracking)
    try:
        for manifest in manifests:
            folder = store.report_folder(manifest.name)
            mirror.begin(manifest)
            mirror.push(manifest, (run for run in manifest.run_ids if run in index))
            mirror.finish(manifest, folder if folder.is_dir() else None)
        mirror.wait()
    finally:
        mirror.close()
    if mirror.error:
        raise TrackingError(f"MLflow at {tracking.shown} was not updated: {mirror.error}")
    return len(index if sweep is None else listed & index.keys())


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

    from .session import SWEEP_TAG, search

    database.prepare(tracking)
    client = MlflowClient(tracking.client_uri)
    for experiment in client.search_experiments():
        for parent in search(
            client, experiment.experiment_id, f"tags.`{SWEEP_TAG}` = '{slug(sweep)}'"
        ):
            client.log_artifacts(parent.info.run_id, str(folder), "report")


def pull(tracking: Tracking, sweep: str | None = None) -> list[Manifest]:
    if tracking.embedded:
        raise InputError("pull needs a server: give --uri, or set MLFLOW_TRACKING_URI")
    if tracking.database and not tracking.database.is_file():
        raise InputError(f"there is no database at {tracking.database}")
    with Helper(tracking.environment()) as helper:
        try:
            return helper.call(_pull, tracking, sweep)
        except HelperError as error:
            cause = explain(tracking, error)
            raise TrackingError(f"pulling from {tracking.shown} failed: {cause}") from None


def _pull(tracking: Tracking, sweep: str | None) -> list[Manifest]:
    from mlflow import MlflowClient

    from .session import STORE_ARTIFACTS, SWEEP_TAG, search

    client = MlflowClient(tracking.client_uri)
    if (experiment := client.get_experiment_by_name(tracking.experiment)) is None:
        names = (found.name for found in client.search_experiments())
        raise unknown_name("MLflow experiment", tracking.experiment, names)
    runs = search(client, experiment.experiment_id, f"tags.`{SWEEP_TAG}` LIKE '%'")
    parents = {run.data.tags["sweep"]: run.info.run_id for run in runs}
    if sweep is not None and sweep not in parents:
        raise unknown_name("sweep", sweep, parents)
    pulled = []
    for parent in parents.values() if sweep is None else [parents[sweep]]:
        listed = {Path(file.path).name for file in client.list_artifacts(parent, STORE_ARTIFACTS)}
        if "manifest.json" in listed:
            with tempfile.TemporaryDirectory(prefix="optbench-") as scratch:
                folder = Path(client.download_artifacts(parent, STORE_ARTIFACTS, scratch))
                pulled.append(_adopt(Store(tracking.store, create=True), folder))
    if not pulled:
        raise InputError(
            f"{tracking.shown} holds no stored runs: `optbench sync --uri` uploads them"
        )
    return pulled


def _adopt(store: Store, folder: Path) -> Manifest:
    manifest = Manifest(**json.loads((folder / "manifest.json").read_text(encoding="utf-8")))
    for part in sorted((folder / "parts").glob("*.parquet")):
        try:
            parts.verify(part)
        except parts.Damaged:
            continue  # an interrupted upload; the caller reports the runs that are missing
        index = store.scan(())
        fresh = (run not in index for run in parts.read_table(part, ["run_id"])[0].to_pylist())
        if all(fresh):
            with atomically(store.path / "parts" / part.name) as scratch:
                shutil.copyfile(part, scratch)
        else:
            store.add(parts.read_records(part))
    local = store.manifests().get(manifest.name)
    if local and not set(local.run_ids) <= set(manifest.run_ids):
        manifest.name += " (server)"  # the local sweep of that name is another one
    if manifest.name != UNLISTED:
        store.save_manifest(manifest)
    return manifest
