"""Runs specs on this machine, each in one of a few helper processes."""

import queue
import threading
import time
from collections.abc import Iterator, Sequence
from typing import Protocol, TypeAlias

from ..model.trace import Status
from ..store.record import Record
from ..support.head_start import dismiss_waiting, new_helper
from ..support.helper import Helper, HelperDied, HelperError
from .division import divided
from .spec import RunSpec
from .worker import HARD_GRACE, compute, ended, preflight

TICK = 0.25  # seconds
_Outcome: TypeAlias = Record | Exception | None


class Executor(Protocol):
    def map(self, specs: Sequence[RunSpec], check_only: bool = False) -> Iterator[Record | None]:
        """Records as they finish, and None now and then so that the caller can save its work."""

    def close(self) -> None: ...


def attempt(helper: Helper, spec: RunSpec, check_only: bool) -> Record | None:
    """A worker may be killed from outside, so a run has to take down two before it is blamed."""
    for _ in range(2):
        started = time.monotonic()
        try:
            return helper.call(preflight if check_only else compute, spec)
        except HelperError as error:
            if check_only:
                return None
            reason, limit = f"the worker failed: {error}", spec.config["stop.seconds"]
            if not isinstance(error, HelperDied):
                break
            if limit and time.monotonic() - started >= limit + HARD_GRACE:
                reason = f"a call was still running at stop.seconds = {limit:g}, and was killed"
                return ended(spec, Status.TIMEOUT, reason)
    return ended(spec, Status.FAILED, reason)


class Pool:
    def __init__(self, jobs: int) -> None:
        self._helpers = [new_helper() for _ in range(jobs)]
        dismiss_waiting()
        self._closed = threading.Event()

    def map(self, specs: Sequence[RunSpec], check_only: bool = False) -> Iterator[Record | None]:
        helpers = self._helpers[: len(specs)]
        # Bounded, so that workers wait for a slow disk and memory stays flat.
        finished: queue.Queue[_Outcome] = queue.Queue(64)
        for helper, waiting in zip(helpers, divided(specs, len(helpers)), strict=True):
            arguments = (helper, waiting, finished, check_only)
            threading.Thread(target=self._feed, args=arguments, daemon=True).start()
        remaining = len(specs)
        while remaining:
            try:
                result = finished.get(timeout=TICK)
            except queue.Empty:
                yield None
                continue
            if isinstance(result, Exception):
                raise result
            remaining -= 1
            yield result
            del result

    def _feed(
        self, helper: Helper, specs: Iterator[RunSpec], finished: queue.Queue[_Outcome], check: bool
    ) -> None:
        for spec in specs:
            try:
                result: _Outcome = attempt(helper, spec, check)
            except Exception as error:
                result = error
            while not self._closed.is_set():
                try:
                    finished.put(result, timeout=TICK)
                    break
                except queue.Full:
                    continue
            else:
                return
            del result

    def close(self) -> None:
        self._closed.set()
        for helper in self._helpers:
            helper.close()
