"""Removes a sweep from MLflow. Its parent goes last, so a second attempt finds what is left."""

from mlflow import MlflowClient

from ..store.deletion import Deletion
from ..store.store import slug
from . import database
from .entities import MAX_TAG, UNLISTED
from .ledger import SUMMED_TAG, Known, Ledger, current_tag, shared_tag
from .parents import DESCRIBED_TAG, point_to_runs
from .target import Tracking


def experiments_of(tracking: Tracking) -> list[str]:
    """All those of the store's own database, but only the chosen one of a server."""
    database.prepare(tracking)
    database.require_unlocked(tracking)
    client = MlflowClient(tracking.client_uri)
    if tracking.embedded:
        return [experiment.name for experiment in client.search_experiments()]
    found = client.get_experiment_by_name(tracking.experiment)
    return [found.name] if found and found.lifecycle_stage == "active" else []


def remove(tracking: Tracking, deletion: Deletion) -> bool:
    """Returns whether the experiment had the sweep."""
    ledger, name = Ledger(tracking), deletion.sweep
    with ledger.turn():
        for run, child in list(ledger.children.items()):
            if _leaves(ledger, deletion, run, child):
                for copy in [*ledger.twins.pop(run, ()), child]:
                    _release(ledger, deletion, run, copy)
        found = slug(name) in ledger.parents
        doomed = ledger.parents.pop(slug(name), []) if deletion.whole else []
        for group in ledger.groups.pop(name[:MAX_TAG], ()) if deletion.whole else ():
            ledger.client.delete_run(group.mlflow_id)
        point_to_runs(ledger)
        for parent in doomed:
            # If this is stopped and the sweep is run again, the parent gets its figures back.
            ledger.untag(parent, DESCRIBED_TAG)
            ledger.delete(parent)
    return found


def _leaves(ledger: Ledger, deletion: Deletion, run: str, child: Known) -> bool:
    name = deletion.sweep
    if deletion.whole:
        return run in deletion.runs or _has_had(name, child)
    # On a server, a colleague may have made the run part of the name's last grid.
    in_use = not ledger.tracking.embedded and current_tag(name) in child.tags
    return run in deletion.runs and name not in deletion.holders.get(run, ()) and not in_use


def _has_had(name: str, child: Known) -> bool:
    return child.tags.get("sweep") == name[:MAX_TAG] or shared_tag(name) in child.tags


def _release(ledger: Ledger, deletion: Deletion, run: str, child: Known) -> None:
    name, heirs = deletion.sweep, _heirs(ledger, deletion, run, child)
    if not heirs:
        ledger.delete(child)
        if ledger.children.get(run) is child:
            del ledger.children[run]
        return
    ledger.untag(child, current_tag(name))
    if child.tags.get("sweep") == name[:MAX_TAG]:
        ledger.tag(child, ledger.family(heirs[0]))
    # Also where an attempt that was killed has moved it already.
    ledger.untag(child, shared_tag(child.tags.get("sweep", name)))
    ledger.untag(child, shared_tag(name))


def _heirs(ledger: Ledger, deletion: Deletion, run: str, child: Known) -> list[str]:
    """The other sweeps in this experiment that have the run. Those that use it now come first."""
    present = [parent.tags["sweep"] for parent, *_ in ledger.parents.values()]
    holders = deletion.holders.get(run, ())
    listing = {p.tags["sweep"] for p, *_ in ledger.parents.values() if SUMMED_TAG not in p.tags}
    heirs = [
        other
        for other in reversed(present)
        if other not in (deletion.sweep, UNLISTED)
        and ((other in holders and other in listing) or _has_had(other, child))
    ]
    return sorted(heirs, key=lambda other: current_tag(other) not in child.tags)
