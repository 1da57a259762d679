"""`optbench sync`, `pull` and `ui`."""

from argparse import Namespace
from pathlib import Path

from ..store.store import Store
from ..support.parameters import convert
from ..sweeps.overviews import overview_of
from ..tracking import transfer, ui
from ..tracking.overview import why_totals
from ..tracking.target import Points, Tracking
from .terminal import cell


def _target(options: Namespace) -> Tracking:
    points = convert("--points", getattr(options, "points", 32), Points)
    store = Path(options.store).expanduser().absolute()
    return Tracking.of(store, options.uri, options.experiment, points)


def sync_command(options: Namespace) -> int:
    tracking = _target(options)
    synced = transfer.sync(tracking, overview_of, options.sweep)
    if synced.files_strayed:
        print(f"MLflow at {tracking.shown} lists {synced.runs:,} runs, but lacks their files")
    elif synced.summed_up:
        print(f"MLflow at {tracking.shown} accounts for all {synced.runs:,} runs")
    else:
        print(f"MLflow at {tracking.shown} has all {synced.runs:,} runs")
    for name in synced.summed_up:
        print(f"({cell(name)}: {why_totals()})")
    return 0


def pull_command(options: Namespace) -> int:
    manifests = transfer.pull(_target(options), options.sweep)
    index, whole = Store(options.store).scan(), True
    for manifest in manifests:
        count = int(index.has(manifest.run_ids).sum())
        whole &= count == len(manifest.run_ids)
        print(
            f"{cell(manifest.name)}: {count:,} of {len(manifest.run_ids):,} runs in {options.store}"
        )
    return int(not whole)


def ui_command(options: Namespace) -> int:
    ui.serve(options.store, options.port, overview_of)
    return 0
