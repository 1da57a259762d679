"""Times whole processes and watches their memory."""

import os
import shlex
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

OPTBENCH = f"{shlex.quote(sys.executable)} -m optbench"
ENVIRONMENT = {
    **{key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"},
    "MLFLOW_DISABLE_TELEMETRY": "true",
}


class Usage(NamedTuple):
    seconds: float
    driver_mb: float
    total_mb: float  # of the driver and its helpers together, shared pages counted once


def timed(command: str, folder: Path, **variables: str) -> float:
    begun = time.perf_counter()
    subprocess.run(
        shlex.split(command),
        cwd=folder,
        env=ENVIRONMENT | variables,
        check=True,
        capture_output=True,
    )
    return time.perf_counter() - begun


def until_output(command: str, folder: Path) -> float:
    """Seconds until its first line on standard output. It then runs to its end."""
    begun = time.perf_counter()
    with subprocess.Popen(
        shlex.split(command),
        cwd=folder,
        env=ENVIRONMENT,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    ) as process:
        assert process.stdout is not None
        process.stdout.readline()
        seconds = time.perf_counter() - begun
        process.stdout.read()
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return seconds


def watched(command: str, folder: Path, helpers: bool = True) -> Usage:
    """Looking at the `helpers` too is slow enough to disturb a time."""
    begun, driver, total = time.perf_counter(), 0, 0
    process = psutil.Popen(
        shlex.split(command),
        cwd=folder,
        env=ENVIRONMENT,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    while process.poll() is None:
        with suppress(psutil.Error):
            driver = max(driver, process.memory_info().rss)
            members = (process, *process.children(True)) if helpers else ()
            total = max(total, sum(member.memory_full_info().pss for member in members))
        time.sleep(0.05)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Usage(time.perf_counter() - begun, driver / 1e6, total / 1e6)
