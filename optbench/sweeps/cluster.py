"""Runs specs on a Dask cluster whose workers share no file system with the driver.

Nothing here waits for the cluster, so the driver can save, tell of a silence and hear Ctrl-C.
"""

import asyncio
import hashlib
import logging
import queue
import uuid
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import replace
from itertools import count, islice
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from ..model.trace import Status
from ..store.record import Record
from ..support.errors import InputError
from ..support.extras import require
from ..support.head_start import dismiss_waiting
from ..tracking.credentials import redacted
from .cluster_task import Answer, Batch, WorkerTrouble, close_helpers, compute_batch
from .cluster_watch import Watch, minding_silence
from .pool import TICK
from .spec import RunSpec
from .worker import ended

if TYPE_CHECKING:
    from distributed import Future

CONNECT_SECONDS, CLOSE_SECONDS = 10, 2
GONE = "the Dask scheduler is gone; the same command resumes the sweep"
AHEAD = 3  # tasks in flight for each thread of the cluster
MAX_BATCH = 100  # runs in a task, which itself costs as much as a few small ones
_Finished: TypeAlias = "queue.SimpleQueue[tuple[list[RunSpec], Answer | BaseException]]"


class _Backlog:
    """The runs that are still to be sent, in batches that grow while runs are quick."""

    def __init__(self, specs: Sequence[RunSpec]) -> None:
        self._fresh, self._size = iter(specs), 1
        self._next: deque[RunSpec] = deque()
        self.suspects: list[RunSpec] = []  # go singly, to find the one that kills its worker

    def take(self) -> list[RunSpec]:
        if self.suspects:
            return [self.suspects.pop()]
        self._next.extend(islice(self._fresh, max(self._size - len(self._next), 0)))
        batch = [self._next.popleft()] if self._next else []
        while self._next and len(batch) < self._size and _alike(self._next[0], batch[0]):
            batch.append(self._next.popleft())
        return batch

    def settle(self, batch: list[RunSpec], done: int) -> None:
        self._next.extendleft(reversed(batch[done:]))
        self._size = done if done < len(batch) else max(self._size, min(2 * done, MAX_BATCH))


def _alike(one: RunSpec, other: RunSpec) -> bool:
    return list(one.digests.items()) == list(other.digests.items())


class ClusterLost(OSError):
    """The scheduler went away."""


class Cluster:
    def __init__(self, address: str | None, jobs: int) -> None:
        require("distributed", "executor=dask")
        from distributed import Client, LocalCluster

        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # we say it in a line
        dismiss_waiting()  # they were started for a local pool
        # Threads suffice, since each hands its runs to a helper process.
        self._own = None
        if not address:
            self._own = LocalCluster(
                n_workers=1,
                threads_per_worker=jobs,
                processes=False,
                host="127.0.0.1",
                protocol="tcp://",
                dashboard_address="127.0.0.1:0",
                silence_logs=logging.ERROR,
                scheduler_kwargs={"dashboard": False},
            )
        try:
            with minding_silence():
                self._client = Client(
                    address or self._own, timeout=CONNECT_SECONDS, set_as_default=False
                )
        except (OSError, ValueError):
            raise InputError(f"no Dask scheduler answers at {redacted(str(address))}") from None
        self._files: dict[str, Future] = {}
        self._watch, self._closed = Watch(self._client), False
        # One group of tasks: the scheduler keeps a record of each group until it is idle.
        self._group, self._numbers = f"optbench-{uuid.uuid4().hex}", count()

    def _submit(self, specs: list[RunSpec], check_only: bool) -> "Future":
        first = specs[0]
        for path, digest in first.inputs.items():
            if digest not in self._files:
                # A task, not scattered data, so that it survives the loss of its worker.
                content = Path(path).read_bytes()
                self._files[digest] = self._client.submit(bytes, content, key=f"file-{digest}")
        files = [self._files[digest] for digest in first.inputs.values()]
        for parcel in first.parcels:  # each travels once, however many runs use it
            if parcel.source not in self._files:
                key = f"parcel-{hashlib.sha256(parcel.payload).hexdigest()}"
                self._files[parcel.source] = self._client.submit(bytes, parcel.payload, key=key)
            files.append(self._files[parcel.source])
        if empty := tuple(replace(parcel, payload=b"") for parcel in first.parcels):
            specs = [replace(spec, parcels=empty) for spec in specs]
        batch = Batch.of(specs, check_only)
        name = (self._group, next(self._numbers))
        return self._client.submit(compute_batch, batch, *files, key=name)

    async def _collect(self, specs: list[RunSpec], future: "Future", finished: _Finished) -> None:
        """On the client's event loop. If a worker dies holding the result, Dask does it again."""
        try:
            finished.put((specs, await self._client.gather(future, asynchronous=True)))
        except (Exception, asyncio.CancelledError) as error:
            finished.put((specs, error))
        future.release()

    def map(self, specs: Sequence[RunSpec], check_only: bool = False) -> Iterator[Record | None]:
        from distributed import KilledWorker

        backlog, flying = _Backlog(specs), 0
        finished: _Finished = queue.SimpleQueue()
        while True:
            if self._client.status != "running":
                raise ClusterLost(GONE)
            self._watch.look()
            while flying < AHEAD * max(self._watch.threads, 1) and (batch := backlog.take()):
                collecting = self._collect(batch, self._submit(batch, check_only), finished)
                asyncio.run_coroutine_threadsafe(collecting, self._client.loop.asyncio_loop)
                flying += 1
            if not flying:
                return
            try:
                batch, answer = finished.get(timeout=TICK)
            except queue.Empty:
                yield None
                continue
            flying -= 1
            if isinstance(answer, Answer):
                backlog.settle(batch, len(answer.records))
                yield from answer.records
            elif not isinstance(answer, KilledWorker):
                raise _explained(answer)
            elif len(batch) > 1:
                backlog.suspects += batch
            elif not check_only:
                yield ended(batch[0], Status.FAILED, "the Dask workers that took this run died")

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        self._files.clear()
        if self._own is not None:
            close_helpers()
        with suppress(TimeoutError):  # a frozen scheduler does not say goodbye
            self._client.close(CLOSE_SECONDS)
        if self._own is not None:
            self._own.close()


def _explained(error: BaseException) -> BaseException:
    if isinstance(error, InputError | WorkerTrouble):
        return error
    gone = isinstance(error, CancelledError | asyncio.CancelledError | OSError)
    return ClusterLost(GONE if gone else f"the Dask cluster failed: {error!r}")
