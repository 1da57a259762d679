"""Runs commands in forks of this process, so that they start with everything imported.

The product's code runs unchanged. Only the way in which its processes are born differs: a helper is
a fork that was made before the driver started any thread, and not a new interpreter.
"""

import gc
import os
import pickle
import signal
import subprocess
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import psutil

from optbench.cli.entry import main
from optbench.support import helper

SPARES = 4  # two workers, MLflow's helper and a replacement; any more start in the usual way


def fork(work: Callable[[], int | None]) -> int:
    sys.stdout.flush()
    if pid := os.fork():
        return pid
    status = 70
    try:
        status = work() or 0
    except BaseException:
        traceback.print_exc()
    finally:
        sys.stdout.flush()
        os._exit(status)


class _Spare:
    """As much of a Popen as a Helper uses."""

    def __init__(self) -> None:
        (requests, to_child), (from_child, answers) = os.pipe(), os.pipe()
        parent = os.getpid()
        self.pid = fork(lambda: _serve(requests, answers, parent))
        os.close(requests)
        os.close(answers)
        self.stdin, self.stdout = os.fdopen(to_child, "wb"), os.fdopen(from_child, "rb")
        self._process = psutil.Process(self.pid)

    def kill(self) -> None:
        with suppress(psutil.NoSuchProcess):
            self._process.kill()

    def wait(self, timeout: float | None = None) -> int:
        try:
            return int(self._process.wait(timeout) or 0)
        except psutil.TimeoutExpired:
            raise subprocess.TimeoutExpired("helper", timeout or 0) from None


def _serve(requests: int, answers: int, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(requests, 0)
    os.dup2(answers, 1)
    os.closerange(3, 256)
    if size := int.from_bytes(os.read(0, 4)):
        with open(0, "rb", buffering=0, closefd=False) as raw:
            environment, folder = pickle.loads(raw.read(size))
        os.environ.update(environment)
        os.chdir(folder or ".")
        helper.serve(parent)


def start(words: list[str], folder: Path, log: Path, roles: Path) -> int:
    """The driver's pid, which is also its group's. `roles` gets a line for each helper."""
    roles.write_text("")

    def drive() -> int:
        os.setsid()
        os.chdir(folder)
        output = os.open(log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC)
        os.dup2(output, 1)
        os.dup2(output, 2)
        sys.stdout, sys.stderr = sys.__stdout__, sys.__stderr__
        spares = [_Spare() for _ in range(SPARES)]

        def popen(command: list[str], env: dict[str, str], cwd: Path | None, **how: Any) -> Any:
            process: Any
            try:
                process = spares.pop()
                setting = pickle.dumps((env, cwd))
                os.write(process.stdin.fileno(), len(setting).to_bytes(4) + setting)
            except IndexError:
                process = subprocess.Popen(command, env=env, cwd=cwd, **how)
            with roles.open("a") as file:
                print(
                    "mlflow" if "MLFLOW_TRACKING_URI" in env else "worker", process.pid, file=file
                )
            return process

        vars(helper)["subprocess"] = SimpleNamespace(**vars(subprocess) | {"Popen": popen})
        return main(words)

    gc.freeze()  # or a collection in the fork would copy every page
    return fork(drive)
