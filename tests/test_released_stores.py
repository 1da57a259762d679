"""Every store that a release wrote opens whole."""

import shutil

import pyarrow.parquet as pq
import pytest
from pytest import approx

import optbench

from .support import ROOT, assert_each_run_once, cli

STORES = sorted((ROOT / "tests/stores").iterdir())


@pytest.mark.parametrize("store", STORES, ids=lambda store: store.name)
def test_every_stored_number_is_read(store):
    results = optbench.load(shutil.copytree(store, "runs"))
    rows = [row for part in store.glob("parts/*") for row in pq.read_table(part).to_pylist()]
    assert sorted(results.run_ids) == sorted(row["run_id"] for row in rows)
    runs = results.runs.set_index("run_id")
    for row in rows:
        run = row["run_id"]
        assert (runs.status[run], runs.verdict[run]) == (row["status"], row["verdict"])
        assert list(results.x(run)) == row["x"]
        assert list(results.trace(run).get("f", [])) == row["trace.f"]
        assert (results.checks.run_id == run).sum() == len(row["checks"])


def test_release_0_2_keeps_its_history_its_lasso_and_its_repeats():
    shutil.copytree(ROOT / "tests/stores/release_0_2", "runs")
    assert list(optbench.load("runs", "sample~1").runs.method) == ["cg"]
    results = optbench.load("runs", "sample")
    assert list(results.runs.method) == ["gd", "fista", *["sgd"] * 10]
    assert list(results.trace(results.run_ids[0]).distance[1:3]) == approx(
        [(0.2 ** (2 * k) + 0.6 ** (2 * k)) ** 0.5 for k in (1, 2)]
    )
    assert results.runs.rate_predicted[0] == approx(0.6)
    judged = results.expectations.query("applies")
    assert (set(judged.verdict), set(judged.repeats)) == ({"holds"}, {10})


@pytest.mark.slow
def test_release_0_2_gives_a_report_and_reaches_mlflow(database):
    shutil.copytree(ROOT / "tests/stores/release_0_2", "runs", dirs_exist_ok=True)
    assert (
        optbench.load("runs", "sample")
        .report()
        .with_name("figures")
        .joinpath("expectations.png")
        .exists()
    )
    cli("sync")
    assert_each_run_once(13)
