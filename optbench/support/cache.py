"""Slow results that depend only on their key, kept as JSON in the user's cache folder."""

import contextlib
import hashlib
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .files import write_text
from .provenance import code_version

if TYPE_CHECKING:
    from scipy.sparse import sparray

Result = TypeVar("Result")


def cache_folder() -> Path:
    if chosen := os.environ.get("OPTBENCH_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "optbench"


def cached(key: str, compute: Callable[[], Result]) -> Result:
    """The result goes through JSON, so a tuple may come back as a list."""
    path = cache_folder() / f"{key}.json"
    with contextlib.suppress(OSError, ValueError):
        return json.loads(path.read_text(encoding="utf-8"))
    value = compute()
    with contextlib.suppress(OSError):  # a cache that cannot be written only costs time
        write_text(path, json.dumps(value))
    return value


def content_key(kind: str, *arrays: "ArrayLike | sparray") -> str:
    """Equal for equal numbers, whatever file they came from, under one version of the code."""
    summed = hashlib.sha256(code_version().encode())
    for entry in arrays:
        rows = entry.tocsr() if hasattr(entry, "tocsr") else None
        pieces = [entry] if rows is None else [rows.data, rows.indices, rows.indptr, rows.shape]
        for piece in pieces:
            summed.update(repr(np.shape(piece)).encode() + np.asarray(piece, float).tobytes())
    return f"{kind}-{summed.hexdigest()[:32]}"
