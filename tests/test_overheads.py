"""What keeps a sweep quick changes no result. The times are measured in benchmarks/speed.py."""

import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pytest

import optbench
from optbench.store import parts
from optbench.store.columns import column
from optbench.sweeps.composer import composing
from optbench.sweeps.division import divided

from .support import numbers_of, sweep

CURVE = pa.struct({"name": pa.string(), "k": pa.list_(pa.int64()), "seen": pa.bool_()})


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        (pa.string(), ["Łojasiewicz", "", None, "∇f"]),
        (pa.binary(), [None, b"\0\xff", b""]),
        (pa.bool_(), [True, None, np.False_, *[np.True_] * 8]),
        (pa.int64(), [2**62 + 1, None, np.int32(-3)]),
        (pa.float64(), [np.inf, None, 1, np.float64(0.1)]),
        (pa.large_list(pa.float64()), [np.arange(6.0)[::2], [], None, [1.5]]),
        (pa.list_(pa.int64()), [np.arange(6, dtype=np.int32)[::2]]),
        (pa.list_(CURVE), [[], [{"name": "a", "k": np.arange(2), "seen": None}] * 2, None]),
    ],
)
def test_a_column_is_what_arrow_would_make(kind, values):
    for some in (values, values[:1], []):
        made = column(some, kind)
        made.validate(full=True)
        assert made.equals(pa.array(some, kind))


def test_nan_is_stored_as_a_number():
    assert np.isnan(column([np.nan], pa.float64())[0].as_py())


@pytest.mark.slow
def test_a_long_part_reads_like_a_short_one(monkeypatch):
    results = sweep("problem=quadratic,box_qp method=gd,projected_gradient stop.max_iter=30 jobs=1")
    numbers, points = numbers_of(results), [results.x(run) for run in results.run_ids]
    monkeypatch.setattr(parts, "LONG_PART", 0)
    monkeypatch.setattr(parts, "LONG_COLUMN", 0)
    again = optbench.load("runs")
    assert numbers_of(again) == numbers
    np.testing.assert_equal([again.x(run) for run in results.run_ids], points)


@pytest.mark.parametrize(("size", "count"), [(0, 0), (1, 1), (3, 5), (5000, 7)])
def test_workers_take_each_run_once(size, count):
    with ThreadPoolExecutor(7) as threads:
        taken = threads.map(list, divided(range(size), count))
    assert sorted(chain.from_iterable(taken)) == list(range(size))


def test_workers_keep_to_neighbours_and_relieve_one_that_is_stuck():
    stuck, free = divided(range(10), 2)
    assert next(stuck) == 0
    assert list(islice(free, 5)) == [5, 6, 7, 8, 9]
    assert list(free) == [3, 4, 2, 1]
    assert list(stuck) == []


def test_the_defaults_are_what_hydra_composes(tmp_path):
    (tmp_path / "method").mkdir()
    (tmp_path / "method" / "mine.yaml").write_text("name: gd")
    with composing() as plain, composing([tmp_path]) as through_hydra:
        assert plain.experiment(None) == through_hydra.experiment(None)


SPY = """
import os, signal, sys, warnings
import optbench, threadpoolctl

def method(f, x):
    raise RuntimeError([
        {pool["num_threads"] for pool in threadpoolctl.threadpool_info()},
        os.environ["OMP_NUM_THREADS"],
        [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)],
        signal.pthread_sigmask(signal.SIG_BLOCK, []),
        warnings.formatwarning.__module__,
        hasattr(sys.modules["__main__"], "__file__"),
        len(os.listdir("/proc/self/fd")),
        "pyarrow" in sys.modules,
        "|optbench.cli.entry" if "optbench.cli.entry" in sys.modules else "|new",
    ])
    yield x
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="workers are forked on Linux alone")
def test_users_code_meets_the_same_in_a_forked_worker_as_in_a_new_one(tmp_path):
    (tmp_path / "spy.py").write_text(SPY)
    words = ["run", "method=python", "method.source=spy.py:method", "tracking.enabled=false"]
    seen = {}
    for ahead in ("", "import numpy;"):
        done = subprocess.run(
            [sys.executable, "-c", f"{ahead}from optbench.cli import main; main()", *words],
            cwd=tmp_path,
            env=os.environ | {"OMP_NUM_THREADS": "2", "OPENBLAS_NUM_THREADS": "2"},
            capture_output=True,
            text=True,
            check=True,
        )
        found, origin = re.search(r"RuntimeError: (.*)\|([\w.]+)", done.stdout).groups()
        seen[origin] = found
    assert seen["optbench.cli.entry"] == seen["new"]
    assert seen["new"].startswith("[{1}, '1'")


@pytest.mark.slow
def test_a_plain_sweep_imports_no_library_that_it_does_not_use(tmp_path):
    words = ["run", "method=gd,nesterov_sc", "pep.rate=false", "tracking.enabled=false"]
    done = subprocess.run(
        [sys.executable, "-m", "optbench", *words],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"},
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "numpy" in imported
    assert not imported & {"pandas", "scipy", "matplotlib", "mlflow", "sklearn", "clarabel"}
