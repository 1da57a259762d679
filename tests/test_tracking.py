"""MLflow on its embedded database."""

import html
import json
import os
import re
import shutil
import sqlite3
import urllib.request
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import optbench
from optbench.sweeps.plan import plan
from optbench.tracking import ledger
from optbench.tracking.entities import thin_curve
from optbench.tracking.grid import name_of, naming_keys
from optbench.tracking.overview import Section, literal, note_of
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
NOTE = "mlflow.note.content"


@pytest.mark.slow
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
    assert child.data.metrics["rate_predicted"] == pytest.approx(0.9)
    assert child.data.tags["agreement"] == "agrees" and "Q" in child.data.tags["prediction_source"]
    assert "distance_predicted" not in child.data.metrics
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


@pytest.mark.slow
def test_mlflows_limits():
    write(
        "odd.py",
        """
        import optbench
        def make(**more):
            return optbench.make_problem("quadratic", dim=700, rotate=False)
    """,
    )
    x0 = np.random.default_rng(0).random(700).tolist()
    grid = {"problem.x0": x0, "problem.why?": 1, **{f"problem.p{i}": i for i in range(120)}}
    write("wide.yaml", json.dumps({"grids": [grid]}))
    cli(
        "run experiment=wide.yaml report=false problem=python problem.source=odd.py:make "
        "step=0.01/L,1e200 stop.max_iter=1500 tracking.points=1200"
    )
    _, children = tracked()
    for child in children:
        assert child.data.params["problem.why_"] == "1" and len(child.data.params) > 120
        assert all(abs(value) < 1e300 for value in child.data.metrics.values())
        saved = client().download_artifacts(child.info.run_id, "config.json", ".")
        assert json.loads(Path(saved).read_text())["problem.x0"] == x0
    assert max(len(client().get_metric_history(c.info.run_id, "gap")) for c in children) == 1200


@pytest.mark.slow
def test_searches_are_paged(monkeypatch):
    cli("run seed=range(5)")
    monkeypatch.setattr(ledger, "PAGE", 2)
    experiment = client().get_experiment_by_name("optbench").experiment_id
    assert len(list(ledger.search(client(), experiment))) == 6


def test_a_thinned_curve_ends_at_its_last_finite_point():
    values = np.append(np.arange(500.0), [np.inf, np.nan])
    assert thin_curve(values, 32)[-1] == (499, 499)


@pytest.mark.slow
def test_a_locked_database_and_then_a_deleted_experiment():
    with closing(sqlite3.connect("runs/mlflow.db")) as holder:
        holder.execute("BEGIN EXCLUSIVE")
        assert cli("run seed=0,1").stderr.count("warning: MLflow") == 1
    cli("sync")
    assert_each_run_once(2)
    client().delete_experiment(client().get_experiment_by_name("optbench").experiment_id)
    cli("run seed=0,1")
    assert_each_run_once(2)


@pytest.mark.slow
def test_a_failed_run_that_later_succeeds_is_one_run():
    line = f"run {moody()} problem.mood=raises"
    cli(line, expect=1)
    assert [run.info.status for run in list(tracked())[1]] == ["FAILED"]
    Path("mended").touch()
    cli(line)
    assert_each_run_once(1)


@pytest.mark.slow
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


@pytest.mark.slow
def test_the_environment_names_the_tracking_uri(monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "postgresql://me:p%40ss@127.0.0.1/db?password=x")
    tracking = Tracking.of(Path("runs"))
    assert tracking.shown == "postgresql://127.0.0.1/db?password=***"
    assert tracking.scrubbed("refused p@ss") == "refused ***"
    assert "MLflow" not in cli(f"run {OFF}").stdout


@pytest.mark.slow
def test_pull_keeps_a_local_sweep_of_the_same_name():
    uri = "sqlite:///runs/mlflow.db"
    for store, method in (("ann", "gd"), ("bob", "cg")):
        cli(f"run store={store} name=first method={method} tracking.uri={uri}")
    assert "first (server): 1 of 1" in cli(f"pull --uri {uri} --store ann").stdout
    assert list(optbench.load("ann", "first").runs.method) == ["gd"]
    cli(f"pull --uri {uri} --store carol")
    assert set(optbench.load("carol").runs.method) == {"gd", "cg"}


def shown_in_mlflow(uri=None):
    """All that does not depend on when, or in which database, it was logged."""
    runs = [run for group in tracked(uri) for run in group]
    names = {run.info.run_id: run.info.run_name for run in runs}
    return {
        run.info.run_name: (
            run.info.status,
            run.data.params,
            run.data.metrics,
            {
                k: re.sub("[0-9a-f]{32}$|[0-9a-f]{32}(?=[)])", lambda m: names.get(m[0], ""), v)
                for k, v in run.data.tags.items()
            },
            [file.path for file in client(uri).list_artifacts(run.info.run_id, "figures")],
        )
        for run in runs
    }


@pytest.mark.slow
def rows_of_children(database):
    """Every column of every table that has a child's id, with its name in place of that id."""
    with closing(sqlite3.connect(database)) as connection:
        names = dict(connection.execute("SELECT run_uuid, name FROM runs"))
        text = "\n".join(connection.iterdump()).replace(
            Path(database).absolute().parent.as_uri(), ""
        )
    lines = re.sub("[0-9a-f]{32}", lambda m: names.get(m[0], m[0]), text).splitlines()
    return sorted(line for line in lines if "on quadratic tol=" in line and "INSERT" in line)


@pytest.mark.slow
def test_a_parent_sums_its_sweep_up_and_sync_gives_the_same(_blank_database):
    optbench.sweep("name=first description=Steps step=1/L,3/L stop.tol=1e-3,1e-8")
    optbench.sweep("name=again step=1/L")
    shown = shown_in_mlflow()
    assert set(shown) == {"first", "again"} | {
        f"gd {step} on quadratic tol={tol} seed=0{ending}"
        for step, ending in (("1/L", ""), ("3/L", " [unsolved: diverged]"))
        for tol in ("0.001", "1e-08")
    }
    _, params, metrics, tags, figures = shown["first"]
    assert (params["step"], params["stop.tol"], params["method"]) == (
        "1/L,3/L",
        "0.001,1e-08",
        "gd",
    )
    assert (metrics["runs"], metrics["runs_solved"], metrics["runs_diverged"]) == (4, 2, 2)
    assert metrics["fewest_iterations_to_solve"] == min(
        optbench.load("runs").runs.query("status == 'converged'").iterations
    )
    assert tags[NOTE].startswith("Steps") and "4 runs of 1 method" in tags[NOTE]
    assert "figures/convergence.png" in figures
    assert "1 under [first](#/experiments/1/runs/first)" in shown["again"][3][NOTE]

    (run,) = client().search_runs(["1"], "tags.`current.again` = 'true'")
    assert (run.data.tags["sweep"], run.data.tags["in.again"]) == ("first", "again")
    assert len(client().search_runs(["1"], "tags.solved = 'false'")) == 2
    gaps, logarithms = (
        client().get_metric_history(run.info.run_id, m) for m in ("gap", "log10_gap")
    )
    assert {p.step: p.value for p in logarithms} == pytest.approx(
        {p.step: np.log10(p.value) for p in gaps}
    )

    shutil.copy(_blank_database, "other.db")
    shutil.rmtree("runs/overviews")
    cli("sync --uri sqlite:///other.db")
    assert shown_in_mlflow(f"sqlite:///{Path('other.db').absolute()}") == shown
    # The store's own database gets its children by SQL, and any other through MLflow's client.
    assert rows_of_children("runs/mlflow.db") == rows_of_children("other.db") != []
    before = Path("runs/mlflow.db").read_bytes()
    cli("sync")
    assert Path("runs/mlflow.db").read_bytes() == before


@pytest.mark.slow
def test_a_parent_ranks_within_each_tolerance():
    results = optbench.sweep("name=both method=gd,cg seed=0,1 stop.tol=1e-1,1e-8 stop.max_iter=60")
    _, _, _, tags, figures = shown_in_mlflow()["both"]
    tables = re.findall(
        r"Ranking on [^\n]* at stop.tol=(\S+):.*?:--\|\n(.*?)\n\n", tags[NOTE], re.S
    )
    shown = {
        float(tol): [row.split("&emsp; | ")[1:3] for row in table.splitlines()]
        for tol, table in tables
    }
    assert shown == {
        tol: [[row.solver, f"{row.solved} of 2"] for row in rows.itertuples()]
        for tol, rows in results.ranking().groupby("stop.tol")
    }
    assert shown[1e-8][1] == ["gd", "0 of 2"] and "Raise stop.max_iter" in tags[NOTE]
    assert "figures/performance_profile.png" in figures


@pytest.mark.slow
def test_a_name_that_is_used_again_shows_its_last_grid():
    uri = "sqlite:///runs/mlflow.db"
    for steps in ("1/L,0.5/L", "1/L,3/L"):
        optbench.sweep(f"store=mine name=same step={steps} tracking.uri={uri}")
    (parent,), children = tracked()
    assert (parent.data.params["step"], parent.data.metrics["runs_solved"]) == ("1/L,3/L", 1)
    assert [run.data.tags["mlflow.parentRunId"] for run in children] == [parent.info.run_id] * 3
    current = {run.data.params["step"] for run in children if "current.same" in run.data.tags}
    assert current == {"1/L", "3/L"}
    cli(f"pull --uri {uri} --store theirs")
    assert (len(optbench.load("theirs")), len(optbench.load("theirs", "same"))) == (3, 2)


@pytest.mark.slow
def test_a_figure_that_fails_does_not_fail_the_sweep(monkeypatch):
    with monkeypatch.context() as patch, pytest.warns(UserWarning, match="incomplete"):
        patch.setattr("optbench.report.figures.each_figure", lambda study: 1 / 0)
        optbench.sweep("name=first")
    status, _, _, tags, figures = shown_in_mlflow()["first"]
    assert (status, figures) == ("FINISHED", []) and "1 converged" in tags[NOTE]
    cli("sync")
    assert shown_in_mlflow()["first"][4]


def test_names_differ_where_only_a_folder_or_nothing_does():
    (config,) = (spec.config for spec in plan(["method=gd"]).specs)
    file = {**config, "problem": "file", "problem.name": "file"}
    configs = {"a": file | {"problem.path": "a/q.mps"}, "b": file | {"problem.path": "b/q.mps"}}
    configs |= {"before an edit": config, "after it": config}
    names = {name_of(run, configs[run], keys) for run, keys in naming_keys(configs).items()}
    assert len(names) == 4 and sum("#" in name for name in names) == 2


def test_a_users_text_stays_text():
    text = "1. <b>x</b> *a* _b_ [c](http://d) `e` :smile: @bob heavy_ball"
    assert html.unescape(literal(text)) == text and literal(text).endswith("heavy_ball")
    assert not re.search(r"^1\.|[<*`@[]|_b_|:[/s]", literal(text))
    assert len(note_of("<" * 9000, [Section("Topic", ["word " * 50])] * 99)) < 4000


@pytest.mark.slow
def test_the_link_opens_on_the_latest_sweeps_runs(browser):
    optbench.sweep("name=first step=1/L,0.5/L")
    optbench.sweep(["name=Last one", "step=1/L,3/L", "description='*plain*'"])
    url = f"http://127.0.0.1:{(port := free_port())}"
    with started(f"ui --port {port}"), closing(browser.new_page()) as page:
        wait_for(lambda: answers(url))
        runs, parent = re.findall(r"http://\S+/#\S+", Path("background.log").read_text())
        page.route(lambda address: not address.startswith(url), lambda route: route.abort())
        page.set_default_timeout(120_000)
        page.goto(runs)
        page.get_by_text("[unsolved: diverged]").first.wait_for()
        assert page.get_by_text("gd 1/L on").count() and not page.get_by_text("gd 0.5/L").count()
        page.goto(parent)
        page.get_by_text("*plain*").first.wait_for()
