"""Copies runs from a store to MLflow. Every step can be repeated without making a duplicate."""

import json
import uuid
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from filelock import FileLock
from mlflow import MlflowClient
from mlflow.entities import Metric, Param, RunTag
from mlflow.exceptions import MlflowException

from ..store import parts
from ..store.record import TRACE
from ..store.store import Manifest, Store, slug
from . import database
from .entities import CURVES, FIELDS, MAX_TAG, Child, child_of, thin_curve
from .target import Tracking

SWEEP_TAG = "optbench.sweep"  # on a parent; a slug, so that no name can upset a filter
PARENT_TAG = "mlflow.parentRunId"
STORE_ARTIFACTS = "store"
PAGE = 500
MAX_PARAMS, MAX_ENTRIES = 100, 1000  # of one batch


@dataclass(slots=True)
class _Known:
    mlflow_id: str
    status: str
    sweeps: set[str]  # slugs


def search(client: MlflowClient, experiment_id: str, condition: str = "") -> Iterator[Any]:
    token = None
    while True:
        page = client.search_runs([experiment_id], condition, max_results=PAGE, page_token=token)
        yield from page
        if not (token := page.token):
            return


class Session:
    def __init__(self, tracking: Tracking) -> None:
        self._tracking, self._store = tracking, Store(tracking.store)
        self._lock, self._token = FileLock(tracking.store / "mirror.lock"), uuid.uuid4().hex
        self._children: dict[str, _Known] = {}
        self._parents: dict[str, _Known] = {}
        self._uploaded: dict[str, set[str]] = {}
        self._thinned: tuple[Path | None, dict[int, dict[str, Any]]] = (None, {})
        database.prepare(tracking)
        database.require_unlocked(tracking)
        self._client = MlflowClient(tracking.client_uri)
        self._experiment = self._open_experiment()

    def _open_experiment(self) -> str:
        name, file = self._tracking.experiment, self._tracking.database
        if (found := self._client.get_experiment_by_name(name)) is None:
            try:
                location = database.artifact_location(file) if file else None
                # The tag opens the UI on its table of runs.
                kind = {"mlflow.experimentKind": "custom_model_development"}
                return self._client.create_experiment(name, location, kind)
            except MlflowException:  # another sweep may have been quicker
                if (found := self._client.get_experiment_by_name(name)) is None:
                    raise
        if found.lifecycle_stage == "deleted":
            self._client.restore_experiment(found.experiment_id)
        return found.experiment_id

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """One mirror of a store writes at a time, and looks again if another has written."""
        note = self._tracking.store / "mirror.turn"
        with self._lock:
            database.require_unlocked(self._tracking)
            if not note.exists() or note.read_text() != self._token:
                note.write_text(self._token)
                self._survey()
            yield

    def _survey(self) -> None:
        for run in search(self._client, self._experiment):
            tags = run.data.tags
            sweeps = {key.removeprefix("in.") for key in tags if key.startswith("in.")}
            known = _Known(run.info.run_id, run.info.status, sweeps)
            if SWEEP_TAG in tags:
                self._parents[tags[SWEEP_TAG]] = known
            elif "run_id" in tags:
                known.sweeps.add(_tag_slug(tags.get("sweep", "")))
                self._children[tags["run_id"]] = known

    def begin(self, name: str, description: str) -> None:
        with self._turn():
            if (parent := self._parents.get(slug(name))) is None:
                tags = {SWEEP_TAG: slug(name), "sweep": name[:MAX_TAG]}
                tags |= {"mlflow.note.content": description[:MAX_TAG]} if description else {}
                run = self._client.create_run(self._experiment, tags=tags, run_name=name[:250])
                self._parents[slug(name)] = _Known(run.info.run_id, "RUNNING", set())
            elif parent.status == "KILLED":
                self._client.update_run(parent.mlflow_id, "RUNNING")

    def push(self, name: str, run_ids: Sequence[str]) -> None:
        with self._turn():
            index, due = self._store.scan(()), []
            for run in run_ids:
                known = self._children.get(run)
                final = "FAILED" if run in index and index[run].failed else "FINISHED"
                if known is None or known.status not in (final, "FINISHED"):
                    due.append(run)
                elif _tag_slug(name) not in known.sweeps:
                    self._client.set_tag(known.mlflow_id, f"in.{_tag_slug(name)}", name[:MAX_TAG])
                    known.sweeps.add(_tag_slug(name))
            for record in self._store.rows(due, FIELDS):
                self._log(name, record, child_of(record, self._curves(record["run_id"])))
            if not self._tracking.embedded:
                self._upload_parts(self._parents[slug(name)].mlflow_id, run_ids)

    def _curves(self, run: str) -> dict[str, Any]:
        at = self._store.index[run]
        if self._thinned[0] != at.part:
            rows: dict[int, dict[str, Any]] = defaultdict(dict)
            for name in CURVES:  # one column at a time, as a trace can be very long
                for row, values in enumerate(parts.read_lists(at.part, TRACE + name) or ()):
                    if points := len(values) and thin_curve(values, self._tracking.points):
                        rows[row][name] = points
            self._thinned = at.part, rows
        return self._thinned[1][at.row]

    def _log(self, name: str, record: dict[str, Any], child: Child) -> None:
        client, finished = self._client, record["finished"]
        if known := self._children.get(record["run_id"]):
            client.log_batch(known.mlflow_id, tags=[RunTag(*tag) for tag in child.tags.items()])
        else:
            family = {PARENT_TAG: self._parents[slug(name)].mlflow_id, "sweep": name[:MAX_TAG]}
            seconds = record["seconds"] if record["seconds"] == record["seconds"] else 0.0
            started = finished - int(1000 * (seconds or 0.0))
            run = client.create_run(self._experiment, started, child.tags | family, child.name)
            known = _Known(run.info.run_id, "RUNNING", {_tag_slug(name)})
            self._children[record["run_id"]] = known
        params = [Param(*entry) for entry in child.params.items()]
        # With the run's own timestamp, MLflow drops a point that it already has.
        metrics = [Metric(key, value, finished, step) for key, value, step in child.metrics]
        while params or metrics:
            room = MAX_ENTRIES - MAX_PARAMS
            client.log_batch(known.mlflow_id, metrics[:room], params[:MAX_PARAMS], synchronous=True)
            metrics, params = metrics[room:], params[MAX_PARAMS:]
        if child.cut:
            client.log_dict(known.mlflow_id, json.loads(record["config"]), "config.json")
        known.status = "FAILED" if record["status"] == "failed" else "FINISHED"
        client.set_terminated(known.mlflow_id, known.status, finished)

    def _upload_parts(self, parent: str, run_ids: Sequence[str]) -> None:
        """So that `pull` can rebuild the store from the server alone."""
        folder = f"{STORE_ARTIFACTS}/parts"
        if parent not in self._uploaded:
            self._uploaded[parent] = {
                f"{Path(file.path).name} {file.file_size}"
                for file in self._client.list_artifacts(parent, folder)
            }
        for part in self._store.by_part(run_ids):
            if (entry := f"{part.name} {part.stat().st_size}") not in self._uploaded[parent]:
                self._client.log_artifact(parent, str(part), folder)
                self._uploaded[parent].add(entry)

    def finish(self, manifest: Manifest, report: Path | None) -> None:
        with self._turn():
            parent, index = self._parents[slug(manifest.name)], self._store.scan(())
            present = [run for run in manifest.run_ids if run in index]
            if not self._tracking.embedded:
                self._client.log_dict(
                    parent.mlflow_id, vars(manifest), f"{STORE_ARTIFACTS}/manifest.json"
                )
            if report is not None:
                self._client.log_artifacts(parent.mlflow_id, str(report), "report")
            tags = {"runs": f"{len(present)} of {len(manifest.run_ids)}"}
            for record in self._store.rows(present[:1], ["environment"]):
                tags |= {f"env.{k}": v for k, v in json.loads(record["environment"]).items()}
            self._client.log_batch(parent.mlflow_id, tags=[RunTag(*tag) for tag in tags.items()])
            whole = all(run in self._children for run in manifest.run_ids)
            parent.status = "FINISHED" if whole else "KILLED"
            self._client.set_terminated(parent.mlflow_id, parent.status)


@cache
def _tag_slug(name: str) -> str:
    return slug(name[:MAX_TAG]).replace("+", " ")
