"""One MLflow experiment, and what it holds of a store's sweeps and runs."""

import json
import uuid
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cache
from urllib.parse import urlsplit

from filelock import FileLock
from mlflow import MlflowClient
from mlflow.entities import Metric, Param, Run, RunTag, ViewType
from mlflow.exceptions import MlflowException
from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

from ..store.store import slug
from . import bulk, database
from .entities import MAX_TAG, Ended
from .target import Tracking

SWEEP_TAG = "optbench.sweep"  # on a parent; a slug, so that no name can upset a filter
GROUP_TAG = "optbench.group"  # on a child that sums up many runs; a digest of what it shows
SUMMED_TAG = "optbench.totals_only"  # on its parent
PARENT_TAG = "mlflow.parentRunId"
NOTE_TAG = "mlflow.note.content"
STORE_ARTIFACTS = "store"
PAGE = 500
MAX_TAGS, MAX_ENTRIES = 100, 1000  # of one batch; params count as tags do


@dataclass(slots=True)
class Known:
    mlflow_id: str
    status: str
    tags: dict[str, str]
    started: int
    artifacts: str  # a URI or a path

    @classmethod
    def of(cls, run: Run) -> "Known":
        info = run.info
        return cls(
            info.run_id, info.status, dict(run.data.tags), info.start_time, info.artifact_uri
        )


def search(
    client: MlflowClient, experiment_id: str, condition: str = "", deleted: bool = False
) -> Iterator[Run]:
    """The newest first."""
    token, view = None, ViewType.DELETED_ONLY if deleted else ViewType.ACTIVE_ONLY
    seen: set[str] = set()
    while True:
        page = client.search_runs([experiment_id], condition, view, PAGE, page_token=token)
        # A page repeats the end of the last one if someone has added runs meanwhile.
        yield from (run for run in page if run.info.run_id not in seen)
        seen.update(run.info.run_id for run in page)
        if not (token := page.token):
            return


def stray_folder(tracking: Tracking, artifacts: str) -> str:
    """Where a server's clients each put a run's files on their own disk, if it is set up so."""
    scheme = urlsplit(artifacts).scheme
    on_disk = scheme == "file" or len(scheme) < 2  # one letter is a drive
    return artifacts.rsplit("/", 2)[0] if tracking.remote and on_disk else ""


@cache
def _tag_slug(name: str) -> str:
    return slug(name[:MAX_TAG]).replace("+", " ")


def shared_tag(name: str) -> str:
    """On a run that the sweep has, or once had, but that is under another sweep's parent."""
    return f"in.{_tag_slug(name)}"


def current_tag(name: str) -> str:
    """On each run of the sweep's last grid, under whichever parent."""
    return f"current.{_tag_slug(name)}"


class Ledger:
    def __init__(self, tracking: Tracking) -> None:
        self.tracking = tracking
        self._lock, self._token = FileLock(tracking.store / "mirror.lock"), uuid.uuid4().hex
        self.children: dict[str, Known] = {}  # by run id
        # By slug, the newest first. A sweep has two only while one is replacing the other.
        self.parents: dict[str, list[Known]] = {}
        self.twins: dict[str, list[Known]] = {}  # further copies, from two stores sending at once
        self.groups: dict[str, list[Known]] = {}  # by sweep
        self._surveyed = False
        database.prepare(tracking)
        database.require_unlocked(tracking)
        self.client = MlflowClient(tracking.client_uri)
        self.experiment = self._open_experiment()

    def _open_experiment(self) -> str:
        name, file = self.tracking.experiment, self.tracking.database
        if (found := self.client.get_experiment_by_name(name)) is None:
            try:
                location = database.artifact_location(file) if file else None
                # The tag opens the UI on its table of runs.
                kind = {"mlflow.experimentKind": "custom_model_development"}
                return self.client.create_experiment(name, location, kind)
            except MlflowException:  # another sweep may have been quicker
                if (found := self.client.get_experiment_by_name(name)) is None:
                    raise
        if found.lifecycle_stage == "deleted":
            self.client.restore_experiment(found.experiment_id)
        return found.experiment_id

    @contextmanager
    def turn(self) -> Iterator[None]:
        """One mirror of a store writes at a time, and looks again if another has written."""
        note = self.tracking.store / "mirror.turn"
        with ExitStack() as stack:
            stale = not self._surveyed
            with suppress(OSError):  # a store that we may only read gives no turns
                stack.enter_context(self._lock)
                if not note.exists() or note.read_text() != self._token:
                    note.write_text(self._token)
                    stale = True
            database.require_unlocked(self.tracking)
            if stale:
                self._survey()
            yield

    def _survey(self) -> None:
        parents, copies, groups = defaultdict(list), defaultdict(list), defaultdict(list)
        for known in map(Known.of, search(self.client, self.experiment)):
            if SWEEP_TAG in known.tags:
                parents[known.tags[SWEEP_TAG]].append(known)
            elif GROUP_TAG in known.tags:
                groups[known.tags["sweep"]].append(known)
            elif "run_id" in known.tags:
                copies[known.tags["run_id"]].append(known)
        for found in copies.values():  # so that every store would keep the same copy
            found.sort(key=lambda known: (known.status != "FINISHED", known.mlflow_id))
        self.parents, self.groups, self._surveyed = dict(parents), dict(groups), True
        self.children = {run: found[0] for run, found in copies.items()}
        self.twins = {run: found[1:] for run, found in copies.items() if len(found) > 1}

    def parent(self, name: str) -> Known:
        return self.parents[slug(name)][0]

    def address(self, name: str) -> str:
        """Of the sweep's parent in MLflow's UI."""
        return f"#/experiments/{self.experiment}/runs/{self.parent(name).mlflow_id}"

    def add_parent(self, name: str, tags: Mapping[str, str]) -> Known:
        tags = {**tags, SWEEP_TAG: slug(name), "sweep": name[:MAX_TAG]}
        parent = self._create(name[:250], tags)
        self.parents.setdefault(slug(name), []).insert(0, parent)
        return parent

    def family(self, name: str) -> dict[str, str]:
        """The tags that put a child under a sweep."""
        return {PARENT_TAG: self.parent(name).mlflow_id, "sweep": name[:MAX_TAG]}

    def add_children(self, name: str, runs: Sequence[Ended]) -> list[Known]:
        parent, file = self.parent(name), self.tracking.database
        family = self.family(name)
        runs = [r._replace(child=replace(r.child, tags=r.child.tags | family)) for r in runs]
        plain = runs and self.tracking.embedded and not any(run.config for run in runs)
        if plain and file and (ids := bulk.insert(file, parent.mlflow_id, runs)):
            folders = (parent.artifacts.replace(parent.mlflow_id, key) for key in ids)
            return [
                Known(key, run.status, run.child.tags, run.started, folder)
                for key, run, folder in zip(ids, runs, folders, strict=True)
            ]
        added = []
        for run in runs:
            added.append(known := self._create(run.child.name, run.child.tags, run.started))
            self.complete(known, run)
        return added

    def complete(self, known: Known, run: Ended) -> None:
        self.log(known, run.child.metrics, run.child.params)
        if run.config:
            self.client.log_dict(known.mlflow_id, json.loads(run.config), "config.json")
        self.end(known, run.status, run.finished)

    def _create(self, name: str, tags: Mapping[str, str], started: int | None = None) -> Known:
        return Known.of(self.client.create_run(self.experiment, started, dict(tags), name))

    def log(
        self, run: Known, points: Sequence[tuple[str, float, int]], texts: Mapping[str, str]
    ) -> None:
        params = [Param(*entry) for entry in texts.items()]
        # With one timestamp, MLflow drops a point that it already has, from whichever store.
        metrics = [Metric(key, value, run.started, step) for key, value, step in points]
        room = MAX_ENTRIES - MAX_TAGS
        while params or metrics:
            batch = metrics[:room], params[:MAX_TAGS]
            self.client.log_batch(run.mlflow_id, *batch, synchronous=True)
            metrics, params = metrics[room:], params[MAX_TAGS:]

    def end(self, run: Known, status: str, finished: int | None = None) -> None:
        self.client.set_terminated(run.mlflow_id, status, finished)
        run.status = status

    def delete(self, run: Known) -> None:
        # The files first: nothing would lead back to those of a deleted run.
        self.tidy(run)
        self.client.delete_run(run.mlflow_id)

    def merge_twins(self) -> None:
        """The copy that stays joins the sweeps of those that go."""
        for run, twins in self.twins.items():
            kept = self.children[run]
            for twin in twins:
                tags = {k: v for k, v in twin.tags.items() if k.startswith(("current.", "in."))}
                tags[shared_tag(twin.tags.get("sweep", ""))] = twin.tags.get("sweep", "")
                tags.pop(shared_tag(kept.tags.get("sweep", "")), None)
                self.tag(kept, tags)
                self.delete(twin)
        self.twins = {}

    def tag(self, run: Known, tags: Mapping[str, str]) -> None:
        """Writes only what differs."""
        due = [RunTag(key, value) for key, value in tags.items() if run.tags.get(key) != value]
        for start in range(0, len(due), MAX_TAGS):
            batch = due[start : start + MAX_TAGS]
            self.client.log_batch(run.mlflow_id, tags=batch, synchronous=True)
        run.tags |= tags

    def untag(self, run: Known, key: str) -> None:
        if run.tags.pop(key, None) is not None:
            self.client.delete_tag(run.mlflow_id, key)

    def tidy(self, run: Known, path: str | None = None) -> None:
        """Removes artifacts. The client has no call for this, and deleting a run leaves them."""
        with suppress(MlflowException, OSError):  # a server may allow writing but not deleting
            if self.client.list_artifacts(run.mlflow_id, path):
                get_artifact_repository(run.artifacts).delete_artifacts(path)
