"""Keeps MLflow up with a running sweep, from a helper process, and never holds the sweep up."""

import hashlib
import queue
import signal
import threading
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from ..files import write_text
from ..helper import Helper, HelperError
from ..model.errors import InputError
from ..store.store import Manifest
from .target import Tracking

CHUNK = 40  # runs in one turn at the database
PATIENCE = 600  # seconds for one step; a dead server or a lock is noticed much sooner
_STOP = object()


@cache
def _session(tracking: Tracking) -> Any:
    from .session import Session

    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # sent to the whole group, it is the driver's
    return Session(tracking)


def _act(tracking: Tracking, step: str, *args: Any) -> None:
    getattr(_session(tracking), step)(*args)


class Mirror:
    """After the first error it does nothing more; `error` says what that was."""

    def __init__(self, tracking: Tracking) -> None:
        self._tracking, self._helper = tracking, Helper(tracking.environment())
        self._steps: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._skipping = False
        self.error: str | None = None
        self.pushed = 0
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def begin(self, manifest: Manifest) -> None:
        self._steps.put(("begin", manifest.name, manifest.description))

    def push(self, manifest: Manifest, run_ids: Iterable[str]) -> None:
        ids = list(run_ids)
        for start in range(0, len(ids), CHUNK):
            self._steps.put(("push", manifest.name, ids[start : start + CHUNK]))

    def finish(self, manifest: Manifest, report: Path | None = None) -> None:
        self._steps.put(("finish", manifest, report))

    def skip_backlog(self) -> None:
        self._skipping = True

    def wait(self, seconds: float | None = None) -> bool:
        """Whether everything asked for so far is done, or has been given up."""
        reached = threading.Event()
        self._steps.put(reached)
        return reached.wait(seconds)

    def close(self) -> None:
        self._steps.put(_STOP)
        self._helper.close()

    def _work(self) -> None:
        while (step := self._steps.get()) is not _STOP:
            if isinstance(step, threading.Event):
                step.set()
                continue
            if self.error or (step[0] == "push" and self._skipping):
                continue
            try:
                self._helper.call(_act, self._tracking, *step, timeout=PATIENCE)
            except (HelperError, InputError) as error:
                self.error = explain(self._tracking, error)
                continue
            self.pushed += len(step[2]) if step[0] == "push" else 0


def explain(tracking: Tracking, error: Exception) -> str:
    text = " ".join(tracking.scrubbed(str(error)).split())
    if "malformed" in text or "not a database" in text:
        return "the database is damaged; move it away, and `optbench sync` makes a new one"
    if "API request to" in text and ("Connection" in text or "timeout" in text):
        return "the server does not answer"
    return text if len(text) < 300 else f"{text[:300]}..."


def _fingerprint(tracking: Tracking, manifest: Manifest) -> str:
    assert tracking.database is not None
    file = tracking.database.stat()
    state = (tracking.uri, tracking.experiment, file.st_size, file.st_mtime_ns, manifest)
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
