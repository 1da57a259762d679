"""Slow results that depend only on their key, kept as JSON in the user's cache folder."""

import contextlib
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .files import write_text


def cache_folder() -> Path:
    if chosen := os.environ.get("OPTBENCH_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "optbench"


def cached(key: str, compute: Callable[[], Any]) -> Any:
    path = cache_folder() / f"{key}.json"
    with contextlib.suppress(OSError, ValueError):
        return json.loads(path.read_text(encoding="utf-8"))
    value = compute()
    with contextlib.suppress(OSError):  # a cache that cannot be written only costs time
        write_text(path, json.dumps(value))
    return value
