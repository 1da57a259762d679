"""Tells when a Dask scheduler or worker falls silent, which Dask itself waits out quietly."""

import asyncio
import threading
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from distributed import Client

ASK_EVERY = 1.0  # seconds
SILENCE = 10.0  # seconds; on up to 200 workers, each reports to the scheduler every 2 s or sooner


class ClusterWarning(UserWarning):
    """A sweep is waiting for its cluster."""


def _warn_of(who: str, outlook: str = "the sweep goes on when it does") -> None:
    # The time also keeps a second silence from being dropped as a repeated warning.
    since = time.strftime("%H:%M:%S", time.localtime(time.time() - SILENCE))
    message = f"the Dask {who} has not answered since {since}; {outlook}. Ctrl-C stops the sweep"
    warnings.warn(message, ClusterWarning, stacklevel=1)


@contextmanager
def minding_silence() -> Iterator[None]:
    """For connecting: Dask's timeout ends when the socket opens, as a frozen scheduler's does."""
    timer = threading.Timer(SILENCE + ASK_EVERY, _warn_of, ["scheduler"])
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


class Watch:
    """Asks the scheduler about its workers now and then, and never waits for the answer."""

    def __init__(self, client: "Client") -> None:
        self.threads = 0
        self._client = client
        self._question: Future[dict[str, Any] | None] | None = None
        self._looked = self._answered = time.monotonic()
        self._heartbeats: dict[str, tuple[float, float]] = {}  # the last, and when we learnt of it
        self._silent: set[str] = set()

    def look(self) -> None:
        now = time.monotonic()
        if now - self._looked > SILENCE / 2:  # it is we who were away
            self._answered, self._heartbeats = now, {}
        self._looked = now
        if self._question and self._question.done():
            identity, self._question = self._question.result(), None
            if identity:
                self._read(identity["workers"], now)
        if not self._question and (now - self._answered >= ASK_EVERY or not self.threads):
            loop = self._client.loop.asyncio_loop
            self._question = asyncio.run_coroutine_threadsafe(self._identity(), loop)
        if now - self._answered > SILENCE and "scheduler" not in self._silent:
            self._silent.add("scheduler")
            _warn_of("scheduler")

    async def _identity(self) -> dict[str, Any] | None:
        with suppress(OSError, RuntimeError):  # the client notices a scheduler that is gone
            if scheduler := self._client.scheduler:
                return await scheduler.identity()
        return None

    def _read(self, workers: dict[str, dict[str, Any]], now: float) -> None:
        # A scheduler that has just thawed has not heard from any worker yet.
        known = {} if now - self._answered > SILENCE / 2 else self._heartbeats
        self._answered, self._heartbeats, silent = now, {}, set()
        self.threads = sum(worker["nthreads"] for worker in workers.values())
        for address, worker in workers.items():
            beat, learnt = known.get(address, (None, now))
            learnt = learnt if beat == worker["last_seen"] else now
            self._heartbeats[address] = worker["last_seen"], learnt
            if now - learnt > max(SILENCE, len(workers) / 20):
                silent.add(address)
        for address in sorted(silent - self._silent):
            outlook = "its runs wait until it does, or until Dask gives it up (by default in 5 min)"
            _warn_of(f"worker {address}", outlook)
        self._silent = silent
        if not self.threads:
            message = "the Dask cluster has no workers; waiting for some"
            warnings.warn(message, ClusterWarning, stacklevel=1)
