"""What keeps MLflow from holding a user up."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from filelock import FileLock

import optbench
from optbench.sweeps.execution import LONG_RUN
from optbench.tracking.entities import Child, Ended
from optbench.tracking.ledger import Ledger
from optbench.tracking.target import Tracking

from .support import assert_each_run_once, client, started, wait_for


@pytest.mark.slow
def test_the_table_comes_before_mlflow_has_anything(database):
    log = Path("background.log")
    with FileLock("runs/mlflow.db.lock") as held, started("run name=first") as process:
        wait_for(lambda: "1 computed" in log.read_text() and "MLflow:   0%" in log.read_text())
        assert "optbench ui" not in log.read_text()
        held.release()
        assert process.wait(180) == 0
    assert log.read_text().endswith("MLflow:  optbench ui\n")
    assert_each_run_once(1)


@pytest.mark.slow
def test_mlflow_gets_a_long_run_that_it_waited_for(database):
    optbench.sweep(f"stop.max_iter={LONG_RUN}")
    assert_each_run_once(1)


@pytest.mark.slow
@pytest.mark.parametrize("changed", [False, True])
def test_tables_that_mlflow_has_changed_are_left_to_its_client(database, monkeypatch, changed):
    ledger = Ledger(Tracking.own(Path("runs").absolute()))
    ledger.add_parent("first", {})
    if changed:
        with closing(sqlite3.connect("runs/mlflow.db")) as connection:
            connection.execute("ALTER TABLE metrics ADD COLUMN unit TEXT")
    made, create = [], ledger.client.create_run
    monkeypatch.setattr(ledger.client, "create_run", lambda *a: made.append(a) or create(*a))
    child = Child("one", {"status": "converged"}, {"step": "1/L"}, [("f", 2.0, 0), ("f", 1.0, 7)])
    (known,) = ledger.add_children("first", [Ended(child, "FINISHED", 10, 20)])
    run = client().get_run(known.mlflow_id)
    assert (len(made), run.data.metrics, run.data.params) == (changed, {"f": 1.0}, child.params)
    assert (run.info.artifact_uri, run.info.end_time) == (known.artifacts, 20)
