"""Keeps a sweep's parent run true: its grid, summary, description and figures."""

import tempfile
import time
from collections import Counter, defaultdict
from contextlib import suppress
from pathlib import Path

from mlflow.entities import Metric

from ..store.store import slug
from .entities import MAX_TAG, params_of
from .ledger import NOTE_TAG, PARENT_TAG, Ledger, current_tag
from .overview import Overview, literal

DESCRIBED_TAG = "optbench.described"  # the fingerprint of the overview that a parent shows
ELSEWHERE_TAG = "runs_under"  # the other sweeps whose parents hold some of this one's runs
FIGURES, TABLES, REPORT = "figures", "tables", "report"  # folders of artifacts
WHERE = "**Where the runs are.**"
MAX_HOLDERS, MAX_HOLDER_NAME = 4, 40  # so that the paragraph fits beside the findings


def describe(ledger: Ledger, name: str, overview: Overview) -> bool:
    """Returns whether anything had to change."""
    client, parent = ledger.client, ledger.parent(name)
    if parent.tags.get(DESCRIBED_TAG) == overview.fingerprint:
        return False
    params, logged = params_of(overview.grid)[0], client.get_run(parent.mlflow_id).data
    # MLflow can neither change a param nor forget a metric, so another grid needs another run.
    if logged.params.items() - params.items() or logged.metrics.keys() - overview.metrics.keys():
        kept = {key: value for key, value in parent.tags.items() if key != DESCRIBED_TAG}
        parent = ledger.add_parent(name, kept)
    ledger.log(parent, (), params)
    now = time.time_ns() // 1_000_000  # MLflow shows the value with the latest time
    if metrics := [Metric(key, value, now, 0) for key, value in overview.metrics.items()]:
        client.log_batch(parent.mlflow_id, metrics, synchronous=True)
    ledger.tidy(parent, FIGURES)
    for figure in overview.figures:
        with suppress(FileNotFoundError):  # another sweep of this name has just replaced it
            client.log_artifact(parent.mlflow_id, str(figure), FIGURES)
    for file, text in overview.tables.items():
        client.log_text(parent.mlflow_id, text, f"{TABLES}/{file}")
    ledger.tag(parent, {NOTE_TAG: overview.note, DESCRIBED_TAG: overview.fingerprint})
    return True


def absorb_predecessors(ledger: Ledger, name: str) -> None:
    """The newest parent takes over the children and files. An older one goes only after that."""
    client, (parent, *older) = ledger.client, ledger.parents[slug(name)]
    for child in [*ledger.children.values(), *ledger.groups.get(name[:MAX_TAG], ())]:
        if child.tags.get("sweep") == name[:MAX_TAG]:
            ledger.tag(child, {PARENT_TAG: parent.mlflow_id})
    for old in older:
        with tempfile.TemporaryDirectory(prefix="optbench-") as scratch:
            for entry in client.list_artifacts(old.mlflow_id):
                if entry.path not in (FIGURES, TABLES, REPORT):  # these show the other grid
                    client.download_artifacts(old.mlflow_id, entry.path, scratch)
            if any(Path(scratch).iterdir()):
                client.log_artifacts(parent.mlflow_id, scratch)
        client.delete_run(old.mlflow_id)
        ledger.parents[slug(name)].remove(old)
        ledger.tidy(old)


def point_to_runs(ledger: Ledger) -> None:
    """Each parent says which of its sweep's runs are under other parents."""
    holders: dict[str, Counter[str]] = defaultdict(Counter)
    for child in ledger.children.values():
        for key in child.tags:
            if key.startswith("current."):
                holders[key][child.tags.get("sweep", "")] += 1
    for parent, *_ in ledger.parents.values():
        name, note = parent.tags["sweep"], parent.tags.get(NOTE_TAG, "")
        rest = note.partition("\n\n")[2] if note.startswith(WHERE) else note
        counts = holders[current_tag(name)]
        if others := sorted(counts.keys() - {name}, key=lambda other: (-counts[other], other)):
            note = f"{_where(ledger, name, counts, others)}\n\n{rest}"[:MAX_TAG]
            ledger.tag(parent, {NOTE_TAG: note, ELSEWHERE_TAG: ", ".join(others)[:MAX_TAG]})
        else:
            ledger.tag(parent, {NOTE_TAG: rest} if rest != note else {})
            ledger.untag(parent, ELSEWHERE_TAG)


def _where(ledger: Ledger, name: str, counts: Counter[str], others: list[str]) -> str:
    places = []
    for other in others[:MAX_HOLDERS]:
        place = literal(other[:MAX_HOLDER_NAME])
        if slug(other) in ledger.parents:
            place = f"[{place}]({ledger.address(other)})"
        places.append(f"{counts[other]:,} under {place}")
    if rest := sum(counts[other] for other in others[MAX_HOLDERS:]):
        places.append(f"{rest:,} under other sweeps")
    total = counts.total()
    return (
        f"{WHERE} {total - counts[name]:,} of this sweep's {total:,} runs were cached, and MLflow "
        f"shows each run once: {', '.join(places)}. To list the whole sweep, search the runs for "
        f"``tags.`{current_tag(name)}` = 'true'``."
    )
