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
    subprocess.run(shlex.split(command), cwd=folder, env=ENVIRONMENT | variables, check=True,
                   capture_output=True)  # fmt: skip
    return time.perf_counter() - begun


def watched(command: str, folder: Path) -> Usage:
    begun, driver, total = time.perf_counter(), 0, 0
    process = psutil.Popen(shlex.split(command), cwd=folder, env=ENVIRONMENT,
                           stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)  # fmt: skip
    while process.poll() is None:
        with suppress(psutil.Error):
            sizes = [member.memory_full_info() for member in (process, *process.children(True))]
            driver, total = max(driver, sizes[0].rss), max(total, sum(size.pss for size in sizes))
        time.sleep(0.05)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Usage(time.perf_counter() - begun, driver / 1e6, total / 1e6)
