"""The children of a sweep that is too large to have one for each run."""

import hashlib
import time
from collections.abc import Sequence
from dataclasses import replace

from .entities import MAX_TAG, Child, Ended
from .ledger import GROUP_TAG, Ledger, current_tag


def show_groups(ledger: Ledger, name: str, groups: Sequence[Child]) -> None:
    """Leaves each of these once, and no others. MLflow cannot edit one, so it is replaced."""
    due = {hashlib.sha256(repr(group).encode()).hexdigest(): group for group in groups}
    sweep, kept = name[:MAX_TAG], []
    family = ledger.family(name) | {current_tag(name): "true"}
    for known in ledger.groups.pop(sweep, ()):
        if known.status == "FINISHED" and known.tags[GROUP_TAG] in due:
            del due[known.tags[GROUP_TAG]]
            ledger.tag(known, family)
            kept.append(known)
        else:
            ledger.client.delete_run(known.mlflow_id)
    now = time.time_ns() // 1_000_000
    tagged = (replace(g, tags=g.tags | family | {GROUP_TAG: key}) for key, g in due.items())
    added = ledger.add_children(name, [Ended(group, "FINISHED", now, now) for group in tagged])
    ledger.groups[sweep] = kept + added
