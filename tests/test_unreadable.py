"""What cannot be read is said to be so: it is not called damaged, moved, recomputed or deleted."""

import errno
import os
import resource
import tempfile
import warnings
from contextlib import contextmanager, redirect_stderr
from io import StringIO
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import optbench
from optbench.cli import delete, export, run  # noqa: F401  the other user may not be able to
from optbench.cli.entry import main
from optbench.store.parts import read_table
from optbench.store.store import Store

from .support import OFF, files_of, parts, sweep, write

NOBODY = 65534
GRID = f"{OFF} stop.max_iter=3 pep.rate=false jobs=1"


@pytest.fixture(scope="module")
def store():
    """Open to all, unlike pytest's own folders. The sweep b shares a's run, in its history."""
    with tempfile.TemporaryDirectory() as folder:
        for keys in ("name=a", "name=b", "name=b seed=1"):
            sweep(f"{GRID} {keys} store={folder}")
        for path in (Path(folder), *Path(folder).rglob("*")):
            path.chmod(0o777)
        yield Path(folder)


@contextmanager
def forbidden(path):
    """Root may read anything, so it becomes another user meanwhile."""
    user = os.geteuid()
    path.chmod(0)
    os.seteuid(user or NOBODY)
    try:
        yield
    finally:
        os.seteuid(user)
        path.chmod(0o777)


@pytest.mark.parametrize(
    "pattern",
    ["parts/*", "parts", "optbench.json", ".", "sweeps", "sweeps/b.json", "sweeps/history/b"],
)
def test_no_permission(store, pattern):
    before, path = files_of(store), store if pattern == "." else max(store.glob(pattern))
    with forbidden(path), warnings.catch_warnings(action="error"):
        with pytest.raises(optbench.InputError, match="cannot be read: Permission denied"):
            repairing = Store(store, create=True)
            repairing.scan()
            repairing.every_manifest()
        with redirect_stderr(StringIO()) as told:
            assert main(["delete", "a", "--yes", "--store", str(store)]) == 2
    assert "cannot be read" in told.getvalue() and files_of(store) == before


def test_too_many_open_files(store):
    repairing, limits = Store(store, create=True), resource.getrlimit(resource.RLIMIT_NOFILE)
    part = parts(store)[0]
    resource.setrlimit(resource.RLIMIT_NOFILE, (0, limits[1]))
    try:
        for read in (repairing.scan, lambda: read_table(part, ["run_id"]), lambda: Store(store)):
            with pytest.raises(OSError, match="cannot be read: Too many open files"):
                read()
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (pa.ArrowMemoryError("malloc failed"), "not enough memory"),
        (OSError(errno.EIO, "in Arrow's words"), "Input/output error"),
        (OSError("a stale handle"), "a stale handle"),
    ],
)
def test_a_sound_part_that_arrow_fails_to_read(store, monkeypatch, error, message):
    def fail(*_, **__):
        raise error

    before = parts(store)
    monkeypatch.setattr(pq.ParquetFile, "read", fail)
    with pytest.raises(OSError, match=f"cannot be read: .*{message}"):
        Store(store, create=True).scan()
    assert parts(store) == before


def test_a_problem_in_a_folder_is_not_left_out():
    from optbench.families.readers.paths import expand_path

    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o777)
        file = write(f"{folder}/a.json", '{"Q": [[1]]}')
        with forbidden(file), pytest.raises(OSError, match=r"a\.json cannot be read"):
            expand_path(folder)
