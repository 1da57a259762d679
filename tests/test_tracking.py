"""MLflow on its embedded database."""

import json
import os
import shutil
import sqlite3
import urllib.request
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import optbench
from optbench.tracking import session
from optbench.tracking.entities import thin_curve
from optbench.tracking.target import Tracking

from .support import (
    OFF,
    answers,
    assert_each_run_once,
    cli,
    client,
    free_port,
    moody,
    started,
    tracked,
    wait_for,
    write,
)

pytestmark = pytest.mark.usefixtures("database")


def test_a_parent_with_a_child_for_each_run():
    name = '<b>it\'s</b> 100% "$x_1$"'
    environment = os.environ | {"MLFLOW_RUN_ID": "0" * 32}
    line = ["run", f"name={name}", "step=1/L,3/L", "report=true"]
    cli(line, env=environment)
    (parent,), children = tracked()
    assert parent.info.run_name == name
    assert "report/index.html" in [
        a.path for a in client().list_artifacts(parent.info.run_id, "report")
    ]
    child = next(run for run in children if run.data.params["step"] == "1/L")
    assert child.info.run_name == "gd 1/L on quadratic seed=0"
    assert child.data.tags["mlflow.parentRunId"] == parent.info.run_id
    assert (child.data.tags["verdict"], child.data.metrics["rate_theory"]) == ("holds", 0.9)
    trace = optbench.load("runs").trace(child.data.tags["run_id"])
    for metric in ("distance", "distance_bound"):
        history = client().get_metric_history(child.info.run_id, metric)
        assert len(history) == 32
        assert [point.value for point in history] == [
            trace[metric][point.step] for point in history
        ]
    cli([*line[:-1], "step=1/L,3/L,0.1"])
    cli("run name=other step=1/L")
    assert_each_run_once(3)


def test_mlflows_limits():
    write("odd.py", """
        import optbench
        def make(**more):
            return optbench.make_problem("quadratic", dim=700, rotate=False)
    """)  # fmt: skip
    x0 = np.random.default_rng(0).random(700).tolist()
    grid = {"problem.x0": x0, "problem.why?": 1, **{f"problem.p{i}": i for i in range(120)}}
    write("wide.yaml", json.dumps({"grids": [grid]}))
    cli("run experiment=wide.yaml report=false problem=python problem.source=odd.py:make "
        "step=0.01/L,1e200 stop.max_iter=1500 tracking.points=1200")  # fmt: skip
    _, children = tracked()
    for child in children:
        assert child.data.params["problem.why_"] == "1" and len(child.data.params) > 120
        assert all(abs(value) < 1e300 for value in child.data.metrics.values())
        saved = client().download_artifacts(child.info.run_id, "config.json", ".")
        assert json.loads(Path(saved).read_text())["problem.x0"] == x0
    assert max(len(client().get_metric_history(c.info.run_id, "gap")) for c in children) == 1200


def test_searches_are_paged(monkeypatch):
    cli("run seed=range(5)")
    monkeypatch.setattr(session, "PAGE", 2)
    experiment = client().get_experiment_by_name("optbench").experiment_id
    assert len(list(session.search(client(), experiment))) == 6


def test_a_thinned_curve_ends_at_its_last_finite_point():
    values = np.append(np.arange(500.0), [np.inf, np.nan])
    assert thin_curve(values, 32)[-1] == (499, 499)


def test_a_locked_database_and_then_a_deleted_experiment():
    with closing(sqlite3.connect("runs/mlflow.db")) as holder:
        holder.execute("BEGIN EXCLUSIVE")
        assert cli("run seed=0,1").stderr.count("warning: MLflow") == 1
    cli("sync")
    assert_each_run_once(2)
    client().delete_experiment(client().get_experiment_by_name("optbench").experiment_id)
    cli("run seed=0,1")
    assert_each_run_once(2)


def test_a_failed_run_that_later_succeeds_is_one_run():
    line = f"run {moody()} problem.mood=raises"
    cli(line, expect=1)
    assert [run.info.status for run in list(tracked())[1]] == ["FAILED"]
    Path("mended").touch()
    cli(line)
    assert_each_run_once(1)


def test_a_moved_store_shows_its_artifacts_in_the_ui():
    cli("run name=first")
    cli("report")
    (parent,), _ = tracked()
    shutil.move("runs", "moved 100%")
    url = f"http://127.0.0.1:{(port := free_port())}"
    with started(f"ui --store 'moved 100%' --port {port}"):
        wait_for(lambda: answers(url))
        address = f"{url}/get-artifact?path=report/index.html&run_uuid={parent.info.run_id}"
        assert b"<h1>first</h1>" in urllib.request.urlopen(address).read()
    assert not Path("runs").exists()


def test_the_environment_names_the_tracking_uri(monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "postgresql://me:p%40ss@127.0.0.1/db?password=x")
    tracking = Tracking.of(Path("runs"))
    assert tracking.shown == "postgresql://127.0.0.1/db?password=***"
    assert tracking.scrubbed("refused p@ss") == "refused ***"
    assert "MLflow" not in cli(f"run {OFF}").stdout


def test_pull_keeps_a_local_sweep_of_the_same_name():
    uri = "sqlite:///runs/mlflow.db"
    for store, method in (("ann", "gd"), ("bob", "cg")):
        cli(f"run store={store} name=first method={method} tracking.uri={uri}")
    assert "first (server): 1 of 1" in cli(f"pull --uri {uri} --store ann").stdout
    assert list(optbench.load("ann", "first").runs.method) == ["gd"]
    cli(f"pull --uri {uri} --store carol")
    assert set(optbench.load("carol").runs.method) == {"gd", "cg"}
