"""Copies runs from a store to MLflow. Every step can be repeated without making a duplicate."""

import json
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from ..store import parts
from ..store.manifest import write_manifest
from ..store.record import TRACE, Record
from ..store.run_ids import RunIds
from ..store.store import Manifest, Store, slug
from ..support.config import Config
from . import parents
from .entities import (
    CURVES,
    FIELDS,
    LOG10,
    MAX_TAG,
    NAMED_BY,
    Child,
    Curves,
    Ended,
    child_of,
    thin_curve,
)
from .grid import naming_keys
from .groups import show_groups
from .ledger import (
    NOTE_TAG,
    STORE_ARTIFACTS,
    SUMMED_TAG,
    Known,
    Ledger,
    current_tag,
    shared_tag,
    stray_folder,
)
from .overview import Overview, Section, note_of
from .target import Tracking

INTERRUPTED = Section("Interrupted", ["This sweep did not finish. The same command completes it."])


class Session:
    def __init__(self, tracking: Tracking) -> None:
        self._tracking, self._store = tracking, Store(tracking.store)
        self._uploaded: dict[str, set[str]] = {}
        self._thinned: tuple[Path | None, dict[int, Curves]] = (None, {})
        self._naming: dict[str, set[str]] = {}  # of the sweep that was begun last
        self._ledger = Ledger(tracking)
        self._client = self._ledger.client

    def begin(self, name: str, description: str, configs: Mapping[str, Config]) -> str:
        """Returns the folder on this disk that gets the files, if a server does not."""
        self._naming = naming_keys(configs)
        with self._ledger.turn():
            if slug(name) not in self._ledger.parents:
                self._ledger.add_parent(name, {NOTE_TAG: note_of(description)})
            elif (parent := self._ledger.parent(name)).status == "KILLED":
                self._client.update_run(parent.mlflow_id, "RUNNING")
                parent.status = "RUNNING"
        return stray_folder(self._tracking, self._ledger.parent(name).artifacts)

    def push(self, name: str, run_ids: Sequence[str], current: bool) -> None:
        """`current` is false for the runs of an earlier version of the sweep."""
        with self._ledger.turn():
            index, children = self._store.scan(()), self._ledger.children
            membership = {current_tag(name): "true"} if current else {}
            due = [run for run in run_ids if run in index and self._is_due(run)]
            new = {}
            for record in self._store.rows(due, FIELDS):
                run = record["run_id"]
                keys = self._naming.get(run, set()) | _named_by(children.get(run))
                ended = _ended(record, child_of(record, self._curves(run), keys))
                ended.child.tags |= membership
                if run in children:
                    self._update(children[run], ended)
                else:
                    new[run] = ended
            added = self._ledger.add_children(name, list(new.values()))
            children.update(zip(new, added, strict=True))
            for known in filter(None, map(children.get, run_ids)):
                self._adopt_if_orphan(name, known)
                is_own = known.tags.get("sweep") == name[:MAX_TAG]
                sharing = {} if is_own else {shared_tag(name): name[:MAX_TAG]}
                self._ledger.tag(known, membership | sharing)
            if not self._tracking.embedded:
                self._upload_parts(name, index.holders(run_ids))

    def upload(self, name: str, part: Path) -> None:
        """All that a sweep that is summed up sends of its runs."""
        with self._ledger.turn():
            self._upload_parts(name, [part])

    def _adopt_if_orphan(self, name: str, child: Known) -> None:
        """A user may have deleted the parent of the sweep that had the run first."""
        ledger, owner = self._ledger, child.tags.get("sweep", "")
        if owner != name[:MAX_TAG] and slug(owner) not in ledger.parents:
            ledger.tag(child, ledger.family(name) | {shared_tag(owner): owner})
            ledger.untag(child, shared_tag(name))

    def _is_due(self, run: str) -> bool:
        if (known := self._ledger.children.get(run)) is None:
            return True
        failed = self._store.index[run].failed
        if known.status == "FINISHED" and failed:  # it succeeded for a colleague
            return False
        return (
            known.status != ("FAILED" if failed else "FINISHED")
            or "solved" not in known.tags  # an earlier release logged it
            or not self._naming.get(run, set()) <= _named_by(known)
        )

    def _curves(self, run: str) -> Curves:
        at = self._store.index[run]
        if self._thinned[0] != at.part:
            rows: dict[int, Curves] = defaultdict(Curves)
            ks = parts.read_lists(at.part, TRACE + "k")
            for name in CURVES:  # one column at a time, as a trace can be very long
                for row, values in enumerate(parts.read_lists(at.part, TRACE + name) or ()):
                    if len(values) and name in ("grad_norm", "kkt"):
                        rows[row].residuals[name] = values
                    k = ks[row] if ks and len(ks[row]) else None
                    if points := len(values) and thin_curve(values, self._tracking.points, k):
                        rows[row].thinned[name] = points
            self._thinned = at.part, rows
        return self._thinned[1][at.row]

    def _update(self, known: Known, run: Ended) -> None:
        """Adds what a child lacks. What marks it as done comes last: its tags, or its status."""
        ledger, child = self._ledger, run.child
        if known.status == run.status and "solved" not in known.tags:
            ledger.log(known, [point for point in child.metrics if point[0].startswith(LOG10)], {})
        self._client.update_run(known.mlflow_id, name=child.name)
        ledger.tag(known, child.tags)
        if known.status != run.status:
            ledger.complete(known, run)

    def _upload_parts(self, name: str, files: Iterable[Path]) -> None:
        """So that `pull` can rebuild the store from the server alone."""
        parent, folder = self._ledger.parent(name).mlflow_id, f"{STORE_ARTIFACTS}/parts"
        if parent not in self._uploaded:
            self._uploaded[parent] = {
                f"{Path(file.path).name} {file.file_size}"
                for file in self._client.list_artifacts(parent, folder)
            }
        for part in sorted(files):
            with suppress(FileNotFoundError):  # its runs are in another part now: see `finish`
                if (entry := f"{part.name} {part.stat().st_size}") not in self._uploaded[parent]:
                    self._client.log_artifact(parent, str(part), folder)
                    self._uploaded[parent].add(entry)

    def _upload_manifest(self, manifest: Manifest) -> None:
        with tempfile.TemporaryDirectory(prefix="optbench-") as scratch:
            write_manifest(file := Path(scratch, "manifest.json"), manifest)
            parent = self._ledger.parent(manifest.name).mlflow_id
            self._client.log_artifact(parent, str(file), STORE_ARTIFACTS)

    def finish(
        self, manifest: Manifest, summed: bool, overview: Overview | None, report: Path | None
    ) -> str:
        """Without an overview, the sweep was interrupted. Returns the parent's address."""
        ledger, name = self._ledger, manifest.name
        with ledger.turn():
            ledger.merge_twins()
            planned = set() if summed else set(manifest.run_ids)
            for run, child in ledger.children.items():
                if run not in planned:
                    ledger.untag(child, current_tag(name))
            if overview is None:
                note = note_of(manifest.description, [INTERRUPTED])
                ledger.tag(ledger.parent(name), {NOTE_TAG: note, parents.DESCRIBED_TAG: ""})
            changed = overview is None or parents.describe(ledger, name, overview)
            if overview is not None:
                show_groups(ledger, name, overview.groups)
            parents.absorb_predecessors(ledger, name)
            parents.point_to_runs(ledger)
            parent, index = ledger.parent(name), self._store.scan(())
            present = RunIds.of(manifest.run_ids)[index.has(manifest.run_ids)]
            if not self._tracking.embedded:
                if overview is not None:
                    self._upload_parts(name, index.holders(present))
                self._upload_manifest(manifest)
            if report is not None:
                self._client.log_artifacts(parent.mlflow_id, str(report), parents.REPORT)
            tags = {"runs": f"{len(present)} of {len(manifest.run_ids)}"}
            for record in self._store.rows(present[:1], ["environment"]):
                tags |= {f"env.{k}": v for k, v in json.loads(record["environment"]).items()}
            ledger.tag(parent, tags | ({SUMMED_TAG: "true"} if summed else {}))
            if summed:
                whole = overview is not None and len(present) == len(manifest.run_ids)
            else:
                whole = planned <= ledger.children.keys()
                ledger.untag(parent, SUMMED_TAG)
            status = "FINISHED" if whole else "KILLED"
            if changed or status != parent.status:  # `optbench ui` opens the one that ended last
                ledger.end(parent, status)
        return f"{ledger.address(name)}?workflowType=machine_learning"  # or the menus are for LLMs


def _ended(record: Record, child: Child) -> Ended:
    status, finished = "FAILED" if record["status"] == "failed" else "FINISHED", record["finished"]
    seconds = record["seconds"] if record["seconds"] == record["seconds"] else 0.0
    started = finished - int(1000 * (seconds or 0.0))
    return Ended(child, status, started, finished, record["config"] * child.cut)


def _named_by(child: Known | None) -> set[str]:
    """A name only gains keys, so it stays distinct in every sweep that has the run."""
    return set(json.loads(child.tags.get(NAMED_BY, "[]"))) if child else set()
