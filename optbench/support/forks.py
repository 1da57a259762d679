"""A helper's process that begins as a copy of this one, with its imports already done."""

import gc
import os
import signal
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from types import ModuleType
from typing import IO, NoReturn

from .helper import ONE_THREAD, serve

POLL = 0.001  # seconds
_USUAL_WARNING = warnings.formatwarning


class Fork:
    """As much of a `Popen` as a `Helper` uses. Make it before this process starts any thread."""

    def __init__(self, prepare: Callable[[], object], siblings: Iterable["Fork"] = ()) -> None:
        (requests, asking), (hearing, answers) = os.pipe(), os.pipe()
        self.stdin: IO[bytes] = os.fdopen(asking, "wb")
        self.stdout: IO[bytes] = os.fdopen(hearing, "rb")
        self._status: int | None = None
        self._lock, parent = threading.Lock(), os.getpid()
        sys.stdout.flush()
        gc.freeze()  # or a collection on either side would copy every page
        # Ctrl-C is for the parent, and in the fork it stays blocked.
        before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            self.pid = os.fork()
            if not self.pid:
                _become_helper(parent, (requests, answers), [self, *siblings], prepare)
        finally:
            os.close(requests)
            os.close(answers)
            signal.pthread_sigmask(signal.SIG_SETMASK, before)

    def kill(self) -> None:
        with self._lock, suppress(ProcessLookupError):
            if self._status is None:  # afterwards the pid may be another's
                os.kill(self.pid, signal.SIGKILL)

    def wait(self, timeout: float | None = None) -> int:
        started = time.monotonic()
        while (status := self._poll()) is None:
            if timeout is not None and time.monotonic() - started >= timeout:
                raise subprocess.TimeoutExpired("helper", timeout)
            time.sleep(POLL)
        return status

    def _poll(self) -> int | None:
        with self._lock:
            if self._status is None:
                try:
                    ended, status = os.waitpid(self.pid, os.WNOHANG)
                except ChildProcessError:  # SIGCHLD is ignored, so the system kept no status
                    ended, status = self.pid, 0
                self._status = os.waitstatus_to_exitcode(status) if ended else None
            return self._status


def _become_helper(
    parent: int, pipes: tuple[int, int], forks: list[Fork], prepare: Callable[[], object]
) -> NoReturn:
    """Undoes what the command line has set up, so that users' code meets a new interpreter."""
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        for fork in forks:
            fork.stdin.close()
            fork.stdout.close()
        for standard, pipe in enumerate(pipes):
            os.dup2(pipe, standard)
            os.close(pipe)
        os.environ.update(ONE_THREAD)
        sys.path[:] = map(os.path.abspath, sys.path)
        sys.argv[:], sys.modules["__main__"] = ["-c"], ModuleType("__main__")
        warnings.formatwarning = _USUAL_WARNING
        prepare()
        serve(parent)
    finally:
        os._exit(1)
