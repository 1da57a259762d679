"""Keeps MLflow up with a running sweep, from a helper process, and never holds the sweep up."""

import hashlib
import queue
import signal
import threading
import warnings
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

from ..store.store import Manifest, Store, StoreWarning
from ..support.config import Config
from ..support.errors import InputError
from ..support.files import write_text
from ..support.helper import Helper, HelperError
from ..support.version import __version__
from .overview import Overview, is_summed_up
from .target import Tracking

if TYPE_CHECKING:
    from .session import Session

CHUNK = 40  # runs in one turn at the database
PATIENCE = 600  # seconds for one step; a dead server or a lock is noticed much sooner
REMEDY = (
    "Start `mlflow server` with --artifacts-destination and without --default-artifact-root, "
    "and sync to a new --experiment"
)


class _Step(NamedTuple):
    action: Literal["begin", "push", "upload", "finish"]  # a method of Session
    arguments: tuple[object, ...]
    runs: int = 0  # how many it pushes
    patience: float | None = PATIENCE


@cache
def _session(tracking: Tracking) -> "Session":
    from .session import Session

    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # sent to the whole group, it is the driver's
    return Session(tracking)


def _act(tracking: Tracking, step: _Step) -> str | None:
    return getattr(_session(tracking), step.action)(*step.arguments)


class Mirror:
    """After the first error it does nothing more; `error` says what that was."""

    def __init__(self, tracking: Tracking, store: Store, delay: float | None = 0) -> None:
        """It starts after `delay` seconds, if given, or as soon as it is started or waited for."""
        self._tracking, self._helper = tracking, Helper(tracking.environment())
        self._store, self._delay, self._wanted = store, delay, threading.Event()
        self._steps: queue.SimpleQueue[_Step | threading.Event | None] = queue.SimpleQueue()
        self._skipping = False
        self.error: str | None = None
        self.pushed = 0
        self.address = ""  # of the parent that was finished last
        self.stray = ""  # the folder on this disk that got the files which a server should have
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def begin(self, manifest: Manifest, configs: Iterable[tuple[str, Config]]) -> None:
        """What varies among the runs' `configs` goes into their names. Give them lazily."""
        named = {} if is_summed_up(manifest) else dict(configs)
        self._steps.put(_Step("begin", (manifest.name, manifest.description, named)))

    def push(self, manifest: Manifest, run_ids: Iterable[str], current: bool = True) -> None:
        """Of a large sweep only the parts are sent, so no step waits with a list of its runs."""
        if not is_summed_up(manifest):
            ids = list(run_ids)
            for start in range(0, len(ids), CHUNK):
                chunk = ids[start : start + CHUNK]
                self._steps.put(_Step("push", (manifest.name, chunk, current), runs=len(chunk)))
        elif not self._tracking.embedded:
            for part, rows, _ in self._store.index.by_part(run_ids):
                self._steps.put(_Step("upload", (manifest.name, part), runs=len(rows)))

    def finish(
        self, manifest: Manifest, overview: Overview | None = None, report: Path | None = None
    ) -> None:
        summed = is_summed_up(manifest)  # then a new parent may have gigabytes to take over
        arguments = (manifest, summed, overview, report)
        self._steps.put(_Step("finish", arguments, patience=None if summed else PATIENCE))

    def start(self) -> None:
        self._wanted.set()

    def skip_backlog(self) -> None:
        self._skipping = True

    def wait(self, seconds: float | None = None) -> bool:
        """Whether everything asked for so far is done, or has been given up."""
        self.start()
        reached = threading.Event()
        self._steps.put(reached)
        return reached.wait(seconds)

    def close(self) -> None:
        self._steps.put(None)  # ends the thread
        self._helper.close()
        self.start()

    def warn_of_stray_files(self) -> None:
        if self.stray:
            message = f"{where_files_stray(self._tracking, self.stray)}. {REMEDY}"
            warnings.warn(message, StoreWarning, stacklevel=2)

    def _work(self) -> None:
        self._wanted.wait(self._delay)
        while (step := self._steps.get()) is not None:
            if isinstance(step, threading.Event):
                step.set()
                continue
            if self.error or (step.runs and self._skipping):
                continue
            try:
                answer = self._helper.call(_act, self._tracking, step, timeout=step.patience)
            except (HelperError, InputError) as error:
                self.error = explain(self._tracking, error)
                continue
            self.pushed += step.runs
            if answer and step.action == "begin":
                self.stray = answer
            elif answer:
                self.address = answer


def where_files_stray(tracking: Tracking, folder: str) -> str:
    return (
        f"MLflow at {tracking.shown} takes no files: each client writes the experiment's artifacts "
        f"to {folder} on its own disk, so `optbench pull` finds no runs on a machine that does "
        "not share that folder"
    )


def explain(tracking: Tracking, error: Exception) -> str:
    text = " ".join(tracking.scrubbed(str(error)).split())
    if "malformed" in text or "not a database" in text:
        return f"the database is damaged; move it away, and {tracking.sync_command()} makes another"
    if "API request to" in text and ("Connection" in text or "timeout" in text):
        return "the server does not answer"
    return text if len(text) < 300 else f"{text[:300]}..."


def _fingerprint(tracking: Tracking, manifest: Manifest) -> str:
    assert tracking.database is not None
    file = tracking.database.stat()
    state = (
        __version__,
        tracking.uri,
        tracking.experiment,
        file.st_size,
        file.st_mtime_ns,
        manifest,
    )
    return hashlib.sha256(repr(state).encode()).hexdigest()


def is_current(tracking: Tracking, manifest: Manifest) -> bool:
    """Whether the embedded database is untouched since it had the whole sweep."""
    with suppress(OSError):
        noted = (tracking.store / "mirror.done").read_text()
        return tracking.embedded and noted == _fingerprint(tracking, manifest)
    return False


def note_current(tracking: Tracking, manifest: Manifest) -> None:
    if tracking.embedded:
        with suppress(OSError):
            write_text(tracking.store / "mirror.done", _fingerprint(tracking, manifest))
