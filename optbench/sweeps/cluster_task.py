"""What a Dask worker does: lays the driver's files out as they were there, and computes runs."""

import atexit
import hashlib
import json
import os
import pickle
import shutil
import tempfile
import threading
import time
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from ..store.record import Record, size_of
from ..support.config import ConfigValue
from ..support.errors import InputError
from ..support.files import atomically
from ..support.helper import Helper
from ..support.provenance import code_version
from .pool import attempt
from .spec import RunSpec

# A task starts no further run after either, so results come soon and slow runs are shared out.
BATCH_SECONDS, BATCH_BYTES = 1.0, 2**21

_helpers: dict[int, tuple[Path, Helper]] = {}  # by thread, with the folder that it works in
_scratch: list[Path] = []


class WorkerTrouble(OSError):
    """A worker's machine refused it something."""


@dataclass
class Batch:
    """Runs that read the same files."""

    packed: bytes  # small, since the scheduler keeps its last 1,000 messages to each worker
    directory: str
    code: str
    check_only: bool

    @classmethod
    def of(cls, specs: list[RunSpec], check_only: bool) -> "Batch":
        return cls(zlib.compress(pickle.dumps(specs), 1), os.getcwd(), code_version(), check_only)

    def unpacked(self) -> list[RunSpec]:
        return pickle.loads(zlib.decompress(self.packed))


@dataclass
class Answer:
    """A class of its own, since Dask would go through a list entry by entry."""

    records: list[Record | None]  # of the first runs of a batch: one at least


def compute_batch(batch: Batch, *contents: bytes) -> Answer:
    """`contents` are the files, and then the passed objects."""
    from distributed import get_worker

    if batch.code != code_version():
        raise InputError("a Dask worker has another version of optbench; install the same one")
    try:
        return _compute(batch, contents)
    except OSError as error:
        raise WorkerTrouble(
            f"the Dask worker {get_worker().address} cannot work in its temporary folder "
            f"{_scratch[0] if _scratch else '(TMPDIR)'}: {error.strerror or error}. What finished "
            "is kept, and the same command resumes the sweep"
        ) from None


def _compute(batch: Batch, contents: tuple[bytes, ...]) -> Answer:
    specs = batch.unpacked()
    first = specs[0]
    root = _root(json.dumps([batch.directory, first.digests], sort_keys=True))
    files, payloads = contents[: len(first.inputs)], contents[len(first.inputs) :]

    def here(path: str) -> str:
        original = Path(os.path.normpath(Path(batch.directory, path)))
        return str(root / original.relative_to(original.anchor))

    for path, content in zip(first.inputs, files, strict=True):
        if not os.path.exists(here(path)):
            with atomically(Path(here(path))) as scratch:
                scratch.write_bytes(content)
    inputs = {here(path): digest for path, digest in first.inputs.items()}
    parcels = tuple(replace(p, payload=b) for p, b in zip(first.parcels, payloads, strict=True))
    helper, answer = _helper(Path(here("."))), Answer([])
    size, deadline = 0, time.monotonic() + BATCH_SECONDS
    for spec in specs:
        config = _moved(spec.config, here) if inputs else spec.config
        local = replace(spec, config=config, inputs=inputs, parcels=parcels)
        try:
            record = attempt(helper, local, batch.check_only)
        except InputError as error:
            raise InputError(str(error).replace(str(root), "")) from None
        if record:
            record |= {"config": json.dumps(spec.config), "inputs": json.dumps(spec.digests)}
            size += size_of(record)
        answer.records.append(record)
        if size >= BATCH_BYTES or time.monotonic() >= deadline:
            break
    return answer


def _moved(value: ConfigValue, here: Callable[[str], str]) -> ConfigValue:
    if isinstance(value, list):
        return [_moved(entry, here) for entry in value]
    if isinstance(value, dict):
        return {key: _moved(entry, here) for key, entry in value.items()}
    if isinstance(value, str) and os.path.isabs(value):
        for path in (value, value.rpartition(":")[0]):  # a file, or a file's function
            if path and os.path.isfile(here(path)):
                return here(path) + value[len(path) :]
    return value


_making = threading.Lock()


def _root(layout: str) -> Path:
    with _making:
        if not _scratch:
            _scratch.append(Path(tempfile.mkdtemp(prefix="optbench-")))
            atexit.register(shutil.rmtree, _scratch[0], ignore_errors=True)
    return _scratch[0] / hashlib.sha256(layout.encode()).hexdigest()[:16]


def _helper(folder: Path) -> Helper:
    """A helper keeps what it has imported, so other files need a new one."""
    thread = threading.get_ident()
    if thread in _helpers and _helpers[thread][0] != folder:
        _helpers.pop(thread)[1].close()
    if thread not in _helpers:
        folder.mkdir(parents=True, exist_ok=True)
        _helpers[thread] = folder, Helper(directory=folder)
    return _helpers[thread][1]


def close_helpers() -> None:
    while _helpers:
        _helpers.popitem()[1][1].close()
