"""Forks the first workers from the command line, so that they need not import what it has.

That happens before any config, file or code of the user's is read, and before Arrow starts threads.
"""

import os
import pkgutil
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from .forks import Fork
from .helper import ONE_THREAD, Helper

MOST = 8  # they are made before the number of jobs is known, at a few milliseconds each

_waiting: list[tuple[object, Helper]] = []


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def head_start(preparation: str) -> Iterator[None]:
    """Within it, `new_helper` gives helpers that have called `preparation`, a module:function."""
    try:
        if _can_fork():
            prepare, forks = _imported_with_one_thread(preparation), list[Fork]()
            with suppress(OSError):  # a helper that starts later meets it again, and reports it
                for _ in range(min(available_cores(), MOST)):
                    forks.append(Fork(prepare, forks))
                    _waiting.append((_surroundings(), Helper(process=forks[-1])))
        yield
    finally:
        dismiss_waiting()


def new_helper() -> Helper:
    if _waiting and _waiting[0][0] == _surroundings():
        return _waiting.pop(0)[1]
    return Helper()


def dismiss_waiting() -> None:
    while _waiting:
        _waiting.pop()[1].close()


def _surroundings() -> object:
    """What a process inherits, and would miss if it changed after the start."""
    return os.getcwd(), list(sys.path), dict(os.environ)


def _can_fork() -> bool:
    """Only Linux's libraries survive a fork, and only if they have no threads."""
    has_threads = threading.active_count() > 1 or "numpy" in sys.modules
    # With a standard stream closed, a new pipe would take its number.
    return sys.platform == "linux" and not has_threads and all((sys.stdin, sys.stdout, sys.stderr))


def _imported_with_one_thread(name: str) -> Callable[[], object]:
    """NumPy's BLAS reads its number of threads as it loads, and the forks inherit that."""
    before = dict(os.environ)
    os.environ.update(ONE_THREAD)
    try:
        return pkgutil.resolve_name(name)
    finally:
        for key in ONE_THREAD:
            del os.environ[key]
        os.environ.update(before)
