"""`optbench delete`."""

import sys
from argparse import Namespace

from ..store.deletion import Deletion, delete_sweep, plan_deletion
from ..store.store import Store
from ..support.errors import InputError, unknown_name
from ..tracking.target import DATABASE, Tracking
from ..tracking.transfer import forget
from .terminal import cell, shown


def delete_command(options: Namespace) -> int:
    store, name = Store(options.store), options.name
    deletion = plan_deletion(store, name)
    tracking = Tracking.of(store.path, options.uri, options.experiment)
    if not deletion.files and tracking.embedded:  # a server may still have it
        raise unknown_name("sweep", name, store.manifests())
    if not tracking.embedded and tracking.database and not tracking.database.is_file():
        raise InputError(f"there is no database at {tracking.database}")
    places = [] if tracking.embedded else [tracking]
    if (store.path / DATABASE).exists():
        places.append(Tracking.own(store.path))
    if not options.yes and not _confirmed(store, name, deletion, places):
        print("nothing was deleted")
        return 1
    # MLflow first: once the store has forgotten the sweep, nothing says which runs were its own.
    deletion = plan_deletion(store, name)  # the question may have been open for long
    found = [forget(place, deletion) for place in places]
    if not deletion.files and not any(found):
        raise unknown_name("sweep", name, store.manifests())
    deletion = delete_sweep(store, name)
    print(f"deleted {cell(name)}: {_counts(deletion)}")
    for place, had_it in zip(places, found, strict=True):
        if had_it:
            print(f"deleted from MLflow at {place.shown}")
        elif not place.embedded:
            print(f"the experiment {cell(place.experiment)} at {place.shown} has no such sweep")
    if tracking.embedded and deletion.whole and not any(found):
        print("if you sent it to an MLflow server, repeat the command with --uri")
    return 0


def _counts(deletion: Deletion) -> str:
    if not deletion.files:
        return "it is not in the store, only in MLflow"
    own, total = len(deletion.doomed), len(deletion.runs)
    spared = f", keeping {total - own:,} that other sweeps or versions share" * (own < total)
    return f"{own:,} of its {total:,} runs{spared}"


def _confirmed(store: Store, name: str, deletion: Deletion, places: list[Tracking]) -> bool:
    if not (sys.stdin and sys.stdin.isatty()):
        raise InputError("there is no terminal to ask on; add --yes to delete without asking")
    earlier = len(deletion.files) - 1
    history = f" and {earlier} earlier version{'s' * (earlier > 1)}" if earlier > 0 else ""
    where = [shown(store.path), *(f"MLflow at {place.shown}" for place in places)]
    print(f"This deletes {cell(name)}{history}: {_counts(deletion)}.")
    try:
        answer = input(f"Delete from {' and '.join(where)}? It cannot be undone. [y/N] ")
    except EOFError:
        return False
    return answer.strip().lower() in ("y", "yes")
