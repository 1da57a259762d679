"""A Python subprocess that calls functions for us.

Users' code and MLflow run in helpers, so that a crash, a hang or a slow import of theirs never
reaches the process that writes the store. A helper ends when its parent does.
"""

import contextlib
import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import IO, Any, Protocol, Self, TypeVar, TypeVarTuple

from .errors import InputError

Arguments = TypeVarTuple("Arguments")
Result = TypeVar("Result")

ONE_THREAD = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
        "BLIS_NUM_THREADS",
        "RAYON_NUM_THREADS",
    ),
    "1",
)
# Ctrl-C is for the parent to handle.
_BOOTSTRAP = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[2:];"
    "from optbench.support.helper import serve; serve(int(sys.argv[1]))"
)


class HelperError(Exception):
    """The function raised something other than an InputError."""


class HelperDied(HelperError):
    """The process ended before it answered."""


class Process(Protocol):
    @property
    def stdin(self) -> IO[bytes] | None: ...
    @property
    def stdout(self) -> IO[bytes] | None: ...
    def kill(self) -> None: ...
    def wait(self, timeout: float | None = None) -> int: ...


class Helper:
    def __init__(
        self,
        environment: Mapping[str, str] | None = None,
        directory: Path | None = None,
        process: Process | None = None,
    ) -> None:
        """`process` is one that serves already."""
        self._directory = directory
        self._environment = {**os.environ, **ONE_THREAD, **(environment or {})}
        self._process = process
        self._closed = False

    def call(
        self,
        function: Callable[[*Arguments], Result],
        *args: *Arguments,
        timeout: float | None = None,
    ) -> Result:
        """`function(*args)` in the subprocess, which is started, or replaced, as needed."""
        process, started = self._running(), time.monotonic()
        assert process.stdin is not None and process.stdout is not None
        timer = threading.Timer(timeout, process.kill) if timeout else None
        try:
            if timer:
                timer.daemon = True
                timer.start()
            pickle.dump((function, args), process.stdin, protocol=5)
            process.stdin.flush()
            result, error = pickle.load(process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            code = self._reap(process)
            late = timeout and time.monotonic() - started >= timeout
            raise HelperDied(f"no answer in {timeout:g} s" if late else _cause(code)) from None
        finally:
            if timer:
                timer.cancel()
        if error is not None:
            raise error
        return result

    def _running(self) -> Process:
        process = self._process
        if process is None and not self._closed:
            paths = [os.path.abspath(entry) for entry in sys.path]
            process = self._process = _started(
                [sys.executable, "-P", "-c", _BOOTSTRAP, str(os.getpid()), *paths],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=self._environment,
                cwd=self._directory,
            )
        if process is None or self._closed:
            self.close()  # again, as the first time may have come while the process was starting
            raise HelperDied("the process was stopped")
        return process

    def _reap(self, process: Process) -> int:
        self._process = None
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(0 if self._closed else 2)
        process.kill()
        for pipe in (process.stdin, process.stdout):
            with contextlib.suppress(OSError, ValueError):
                assert pipe is not None
                pipe.close()
        return process.wait()

    def close(self) -> None:
        """Safe from any thread; a call in progress raises HelperDied."""
        self._closed = True
        if (process := self._process) is not None:
            self._reap(process)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def _started(command: list[str], **how: Any) -> "subprocess.Popen[bytes]":
    """With SIGINT blocked from the start. To ignore it is not enough: OSQP sets its own handler."""
    if not hasattr(signal, "pthread_sigmask"):
        return subprocess.Popen(command, **how)
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        return subprocess.Popen(command, **how)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def collect_rarely() -> None:
    """At its default threshold the garbage collector takes a sixth of MLflow's time."""
    gc.set_threshold(50_000)


def _keep_freed_memory() -> None:
    """glibc hands freed memory back, and faults it in again, until it has freed a larger block.

    With arrays of some hundred kilobytes that takes a fifth of a run's time.
    """
    bytes(8 * 2**20)


def _cause(code: int) -> str:
    if code < 0:
        return f"the process died of signal {-code} ({signal.strsignal(-code)})"
    return f"the process died with exit status {code}"


def serve(parent: int) -> None:
    collect_rarely()
    _keep_freed_memory()
    # The pipes move aside, so that what the functions print cannot corrupt an answer.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()
    # A solver that takes Ctrl-C for itself raises it here too. The parent then hears no answer.
    with contextlib.suppress(EOFError, BrokenPipeError, KeyboardInterrupt):
        while True:
            pickle.dump(_answer(*pickle.load(requests)), answers, protocol=5)
            answers.flush()
    os._exit(0)


def _answer(
    function: Callable[..., object], args: tuple[object, ...]
) -> tuple[object, Exception | None]:
    try:
        return function(*args), None
    except InputError as error:
        return None, InputError(str(error))
    except Exception as error:
        return None, HelperError(f"{type(error).__name__}: {error}")


def _follow(parent: int) -> None:
    # Elsewhere a launcher may stand between the two, and the closed pipe is the only sign.
    while os.name != "posix" or os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)
