"""Runs specs on a Dask cluster whose workers share no file system with the driver."""

import atexit
import hashlib
import json
import logging
import os
import queue
import shutil
import tempfile
import threading
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from dataclasses import replace
from importlib.util import find_spec
from itertools import islice
from pathlib import Path
from typing import Any

from ..files import atomically
from ..helper import Helper
from ..model.errors import InputError
from ..model.trace import Status
from ..provenance import code_version
from ..store.record import Record
from ..tracking.target import redacted
from .pool import TICK, attempt
from .spec import RunSpec
from .worker import ended

CONNECT_SECONDS = 10
GONE = "the Dask scheduler is gone; the same command resumes the sweep"
AHEAD = 4  # tasks in flight for each thread of the cluster


class ClusterLost(OSError):
    """The scheduler went away."""


class Cluster:
    def __init__(self, address: str | None, jobs: int) -> None:
        if find_spec("distributed") is None:
            raise InputError("executor=dask needs Dask: install optbench with the extra [dask]")
        from distributed import Client, LocalCluster

        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # we say it in a line
        # Threads suffice, since each hands its runs to a helper process.
        self._own = None if address else LocalCluster(
            n_workers=1, threads_per_worker=jobs, processes=False, host="127.0.0.1",
            protocol="tcp://", dashboard_address="127.0.0.1:0", silence_logs=logging.ERROR,
            scheduler_kwargs={"dashboard": False},
        )  # fmt: skip
        try:
            self._client = Client(
                address or self._own, timeout=CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError):
            raise InputError(f"no Dask scheduler answers at {redacted(str(address))}") from None
        self._files: dict[str, Any] = {}

    def _submit(self, spec: RunSpec, check_only: bool) -> Any:
        for path, digest in spec.inputs.items():
            if digest not in self._files:
                # A task, not scattered data, so that it survives the loss of its worker.
                content = Path(path).read_bytes()
                self._files[digest] = self._client.submit(bytes, content, key=f"file-{digest}")
        files = [self._files[digest] for digest in spec.inputs.values()]
        place = (os.getcwd(), code_version(), check_only)
        return self._client.submit(_task, spec, *place, *files, pure=False)

    def _threads(self) -> int:
        try:
            if self._client.status != "running":
                raise ClusterLost(GONE)
            threads = sum(self._client.nthreads().values())
        except OSError:
            raise ClusterLost(GONE) from None
        if not threads:
            warnings.warn("the Dask cluster has no workers; waiting for some", stacklevel=1)
        return threads

    def map(self, specs: Sequence[RunSpec], check_only: bool = False) -> Iterator[Record | None]:
        from distributed import KilledWorker

        waiting = iter(specs)
        flying: dict[str, RunSpec] = {}
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        room = 0
        while True:
            room = room or AHEAD * max(self._threads(), 2)
            for spec in islice(waiting, max(room - len(flying), 0)):
                future = self._submit(spec, check_only)
                flying[future.key] = spec
                future.add_done_callback(finished.put)
            if not flying:
                return
            try:
                future = finished.get(timeout=TICK)
            except queue.Empty:
                room = 0  # workers may have joined
                yield None
                continue
            try:
                yield future.result(timeout=4 * TICK)
            except TimeoutError:  # its worker died holding the result, and it is being redone
                finished.put(future)
                yield None
                continue
            except KilledWorker:
                reason = "the Dask workers that took this run died"
                yield None if check_only else ended(flying[future.key], Status.FAILED, reason)
            except InputError:
                raise
            except Exception as error:
                gone = isinstance(error, CancelledError | OSError)
                raise ClusterLost(
                    GONE if gone else f"the Dask cluster failed: {error!r}"
                ) from error
            del flying[future.key]

    def close(self) -> None:
        self._files.clear()
        if self._own is not None:
            _close_helpers()
        self._client.close()
        if self._own is not None:
            self._own.close()
            self._own = None


_helpers: dict[int, tuple[Path, Helper]] = {}  # by thread, with the folder that it works in
_scratch: list[Path] = []


def _task(spec: RunSpec, directory: str, code: str, check_only: bool, *contents: bytes) -> Any:
    """On a worker: lay the driver's files out as they were there, and compute the run."""
    if code != code_version():
        raise InputError("a Dask worker has another version of optbench; install the same one")
    root = _root(json.dumps([directory, spec.inputs], sort_keys=True))

    def here(path: str) -> str:
        original = Path(os.path.normpath(Path(directory, path)))
        return str(root / original.relative_to(original.anchor))

    for path, content in zip(spec.inputs, contents, strict=True):
        if not os.path.exists(here(path)):
            with atomically(Path(here(path))) as scratch:
                scratch.write_bytes(content)

    def moved(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(moved, value))
        if isinstance(value, dict):
            return {key: moved(entry) for key, entry in value.items()}
        if isinstance(value, str) and os.path.isabs(value):
            for path in (value, value.rpartition(":")[0]):  # a file, or a file's function
                if path and os.path.isfile(here(path)):
                    return here(path) + value[len(path) :]
        return value

    inputs = {here(path): digest for path, digest in spec.inputs.items()}
    local = replace(spec, config=moved(spec.config), inputs=inputs)
    try:
        record = attempt(_helper(Path(here("."))), local, check_only)
    except InputError as error:
        raise InputError(str(error).replace(str(root), "")) from None
    return record and record | {
        "config": json.dumps(spec.config),
        "inputs": json.dumps(spec.inputs),
    }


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


def _close_helpers() -> None:
    while _helpers:
        _helpers.popitem()[1][1].close()
