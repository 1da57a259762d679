"""Removes a sweep from a store, in an order that is safe to stop at any point.

The runs go first and the sweep's own files last. Until then these say what is left to do, so the
same deletion finishes the job.
"""

import shutil
import warnings
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ..support.errors import InputError
from ..support.files import UNFINISHED, files_in
from . import parts
from .store import Store, StoreWarning


@dataclass
class Deletion:
    sweep: str  # without a version
    whole: bool  # with its history, or else one earlier version
    files: list[Path]  # of the versions that go, the oldest first
    runs: set[str]  # of those versions
    holders: dict[str, list[str]]  # for every run that stays, the sweeps that have it

    @property
    def doomed(self) -> set[str]:
        return self.runs - self.holders.keys()


def plan_deletion(store: Store, name: str) -> Deletion:
    """It has no files if the store has no such sweep."""
    sweep, files = store.versions_named(name)
    deletion = Deletion(sweep, whole=sweep == name, files=files, runs=set(), holders={})
    holders = defaultdict(list)
    for file, manifest in store.manifests_by_file().items():
        if file in files:
            deletion.runs.update(manifest.run_ids if manifest else ())
        elif manifest is None:
            raise InputError(
                f"{file} is damaged, so there is no telling which runs its sweep shares. Run that "
                "sweep again, or remove the file; nothing was deleted"
            )
        else:
            for run in manifest.run_ids:
                holders[run].append(manifest.name)
    deletion.holders = dict(holders)
    return deletion


def delete_sweep(store: Store, name: str) -> Deletion:
    with store.lock:
        # Planned under the lock, as another sweep may have taken up some of the runs meanwhile.
        deletion = plan_deletion(store, name)
        _remove_runs(store, deletion.doomed)
        for folder in _views(store, deletion) if deletion.files else ():
            with suppress(FileNotFoundError):
                shutil.rmtree(folder)
        current = store.manifest_path(deletion.sweep)
        for file in deletion.files:
            if file != current:
                file.unlink()
        with suppress(OSError):  # if there is none, or it holds other versions
            store.history_folder(deletion.sweep).rmdir()
        if current in deletion.files:
            current.unlink()
    return deletion


def _remove_runs(store: Store, doomed: set[str]) -> None:
    """A part's other runs are saved in a new part before it goes."""
    for leftover in (store.path / "parts").glob(f"{UNFINISHED}*"):
        leftover.unlink()
    held = {}
    seen: set[str] = set()
    doubled: set[str] = set()  # by a deletion that was stopped
    for part in files_in(store.path / "parts", ".parquet"):
        with suppress(parts.Damaged):  # a sweep or a report names it
            held[part] = set(parts.read_table(part, ["run_id"])[0].to_pylist())
            doubled |= held[part] & seen
            seen |= held[part]
    for part in [part for part, runs in held.items() if runs & doomed]:
        if not _is_sound(part):  # rewriting it would make its damage look sound
            message = f"{part} is damaged, so it was left as it is"
            warnings.warn(message, StoreWarning, stacklevel=2)
            continue
        kept = held.pop(part) - doomed
        for other, runs in held.items() if kept & doubled else ():
            if runs & kept and _is_sound(other):
                kept -= runs
        if kept:
            held[parts.copy_runs(part, kept)] = kept
        part.unlink()


def _is_sound(part: Path) -> bool:
    try:
        parts.verify(part)
    except parts.Damaged:
        return False
    return True


def _views(store: Store, deletion: Deletion) -> list[Path]:
    """The reports that show what is deleted, or whose version's number is about to change."""
    name, count = deletion.sweep, len(store.manifest_files(deletion.sweep))
    versions = (f"{name}~{back}" for back in range(1, count + 1))
    folders = [store.report_folder(v) for v in versions if not store.manifest_path(v).exists()]
    own = [store.report_folder(name), store.overview_folder(name)] if deletion.whole else []
    return [store.report_folder(None), *folders, *own]
