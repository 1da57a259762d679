"""A sweep's manifest, and its JSON file."""

import json
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..support.errors import ReadError
from ..support.files import atomically, reading
from .run_ids import BATCH, RunIds
from .trouble import StoreWarning

_OPENING = b'\n"run_ids": [\n'
_LINE = np.dtype([("quote", "S1"), ("id", "S16"), ("end", "S3")])


@dataclass
class Manifest:
    """A sweep: a name for a list of runs."""

    name: str
    description: str
    run_ids: Sequence[str]
    directory: str = ""  # where its relative paths start from
    figures: dict[str, dict[str, Any]] = field(default_factory=dict)  # options, by figure

    def __post_init__(self) -> None:
        self.run_ids = RunIds.of(self.run_ids)

    def has_the_runs_of(self, other: "Manifest") -> bool:
        return RunIds.of(self.run_ids).has_the_runs_of(other.run_ids)


def write_manifest(path: Path, manifest: Manifest) -> None:
    text = json.dumps(vars(manifest) | {"run_ids": [None]}, indent=0).encode()
    head, _, tail = text.partition(_OPENING + b"null")
    with atomically(path) as scratch, scratch.open("wb") as file:
        file.write(head + _OPENING)
        for start in range(0, len(manifest.run_ids), BATCH):
            lines = json.dumps(list(manifest.run_ids[start : start + BATCH]), indent=0)[2:-2]
            file.write((",\n" * bool(start) + lines).encode())
        file.write(tail + b"\n")


def read_manifest(path: Path) -> Manifest | None:
    """None if there is none, and with a warning if it is damaged."""
    try:
        with reading(path):
            return parse_manifest(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return None
    except ReadError:
        raise
    except ValueError:
        is_current = path.parent.name == "sweeps" and path.parent.parent.name != "history"
        remedy = "running its sweep again restores it" if is_current else "that version is left out"
        warnings.warn(f"{path} is damaged: {remedy}", StoreWarning, stacklevel=2)
        return None


def parse_manifest(content: bytes) -> Manifest:
    """Raises ValueError for anything else."""
    leading, rest = _leading_ids(content)
    try:
        fields = json.loads(rest.decode())
        "".join([fields["name"], fields["description"], *fields["run_ids"]])  # text, or it raises
        packed = np.concatenate([leading, RunIds.of(fields["run_ids"]).packed])
        manifest = Manifest(**fields | {"run_ids": RunIds(packed)})
        "".join([manifest.directory, *(key for each in manifest.figures.values() for key in each)])
        return manifest
    except (TypeError, KeyError, AttributeError, RecursionError) as error:
        raise ValueError("not a manifest") from error


def _leading_ids(content: bytes) -> tuple[np.ndarray, bytes]:
    """All ids but the last, where they stand as we write them, and the JSON without them."""
    start = content.find(_OPENING) + len(_OPENING)
    count = (content.find(b"]", start) - start) // _LINE.itemsize
    if _OPENING in content and count > 0:
        lines = np.frombuffer(content, _LINE, count, start)
        regular = (lines["quote"] == b'"') & (lines["end"] == b'",\n')
        if regular.all() and np.strings.isalnum(lines["id"]).all():
            return lines["id"], content[:start] + content[start + lines.nbytes :]
    return np.empty(0, "S1"), content
