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
from typing import Any, Self

from .model.errors import InputError

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS",
     "BLIS_NUM_THREADS", "RAYON_NUM_THREADS"), "1",
)  # fmt: skip
# Ctrl-C is for the parent to handle.
_BOOTSTRAP = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[2:];"
    "from optbench.helper import serve; serve(int(sys.argv[1]))"
)


class HelperError(Exception):
    """The function raised something other than an InputError."""


class HelperDied(HelperError):
    """The process ended before it answered."""


class Helper:
    def __init__(
        self, environment: Mapping[str, str] | None = None, directory: Path | None = None
    ) -> None:
        self._directory = directory
        self._environment = {**os.environ, **ONE_THREAD, **(environment or {})}
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False

    def call(self, function: Callable[..., Any], *args: Any, timeout: float | None = None) -> Any:
        """`function(*args)` in the subprocess, which is started, or replaced, as needed."""
        if self._closed:
            raise HelperDied("the process was stopped")
        if self._process is None:
            paths = [os.path.abspath(entry) for entry in sys.path]
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _BOOTSTRAP, str(os.getpid()), *paths],
                stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=self._environment,
                cwd=self._directory,
            )  # fmt: skip
        process, started = self._process, time.monotonic()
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

    def _reap(self, process: "subprocess.Popen[bytes]") -> int:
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


def collect_rarely() -> None:
    """At its default threshold the garbage collector takes a sixth of MLflow's time."""
    gc.set_threshold(50_000)


def _cause(code: int) -> str:
    if code < 0:
        return f"the process died of signal {-code} ({signal.strsignal(-code)})"
    return f"the process died with exit status {code}"


def serve(parent: int) -> None:
    collect_rarely()
    # The pipes move aside, so that what the functions print cannot corrupt an answer.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()
    with contextlib.suppress(EOFError, BrokenPipeError):
        while True:
            pickle.dump(_answer(*pickle.load(requests)), answers, protocol=5)
            answers.flush()
    os._exit(0)


def _answer(function: Callable[..., Any], args: tuple[Any, ...]) -> tuple[Any, Exception | None]:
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
