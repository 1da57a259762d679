"""Whatever goes wrong, what finished is kept and the same command completes the sweep."""

import json
import os
import resource
import shutil
import signal
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

import psutil
import pytest
from pytest import approx

import optbench
from optbench.store.store import StoreWarning

from .support import (
    OFF,
    ROOT,
    assert_each_run_once,
    cli,
    free_port,
    moody,
    parts,
    started,
    sweep,
    tracked,
    wait_for,
)


def mirrored():
    with (
        suppress(sqlite3.Error),
        closing(sqlite3.connect("file:runs/mlflow.db?mode=ro", uri=True)) as db,
    ):
        return db.execute("SELECT count(*) FROM runs").fetchone()[0]
    return 0


@pytest.mark.slow
def test_sigkill_at_one_moment_after_another(monkeypatch, tmp_path_factory):
    scratch = tmp_path_factory.mktemp("scratch")
    monkeypatch.setenv("TMPDIR", str(scratch))
    line = f"run {moody()} problem.pause=0.3 seed=range(60) jobs=2"
    moments = (
        lambda: any(scratch.glob("*/fresh.db")),
        lambda: mirrored() > 3,
        lambda: mirrored() > 30,
    )
    for moment in moments:
        with started(line) as process:
            wait_for(moment)
            family = psutil.Process(process.pid).children(recursive=True)
            process.kill()  # the driver alone: its helpers have to notice
            wait_for(lambda f=family: not any(p.is_running() and p.status() != "zombie" for p in f))
    kept = set(parts())
    assert "60 computed" not in cli(line).stdout
    assert kept <= set(parts())
    assert_each_run_once(60)


@pytest.mark.slow
def test_ctrl_c(database):
    line = f"run {moody()} problem.pause=0.5 seed=range(30) jobs=1"
    with started(line) as process:
        wait_for(lambda: mirrored() > 1)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(60) == 130
    assert "Traceback" not in Path("background.log").read_text()
    assert 0 < len(optbench.load("runs")) < 30
    assert "RUNNING" not in {run.info.status for runs in tracked() for run in runs}
    cli(line.replace("jobs=1", "jobs=4"))
    assert_each_run_once(30)


@pytest.mark.slow
def test_workers_that_die_and_functions_that_hang():
    runs = sweep(f"{moody()} problem.mood=dies_once,fine,hangs,deaf stop.seconds=1").runs
    assert list(runs.status) == ["converged", "converged", "timeout", "timeout"]
    assert runs.iterations[2] > 0
    runs = sweep(f"{moody()} problem.mood=dies,fine jobs=1").runs
    assert list(runs.status) == ["failed", "converged"]
    assert "signal 9" in runs.reason[0]


@pytest.mark.slow
def test_a_full_disk():
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    sweep("stop.tol=0 stop.max_iter=10")
    line = f"run {OFF} stop.tol=0 stop.max_iter=10,100000"
    assert "cannot be written" in cli(line, expect=1, preexec_fn=small_disk).stderr
    assert list(Path("runs/parts").iterdir()) == parts()
    assert "1 computed, 1 cached" in cli(line).stdout


@pytest.mark.slow
def test_two_sweeps_at_once_on_a_new_store():
    with (
        started("run seed=range(0,30)", "a.log") as a,
        started("run seed=range(15,45)", "b.log") as b,
    ):
        assert (a.wait(300), b.wait(300)) == (0, 0)
    assert "warning" not in Path("a.log").read_text() + Path("b.log").read_text()
    assert_each_run_once(45)


@pytest.mark.slow
@pytest.mark.parametrize(
    "harm", [lambda b: b[: len(b) // 2], lambda b: b[:9000] + b"??" + b[9002:]]
)
def test_a_damaged_part_is_named_and_recomputed(harm):
    sweep("seed=0")
    (part,) = parts()
    sweep("seed=0,1")
    part.write_bytes(harm(part.read_bytes()))
    with pytest.warns(StoreWarning, match=part.name):
        assert len(optbench.load("runs")) == 1
    done = cli(f"run {OFF} seed=0,1")
    assert part.name in done.stderr and "1 computed, 1 cached" in done.stdout
    assert len(optbench.load("runs")) == 2


@pytest.mark.slow
def test_a_newer_format_is_refused():
    sweep("")
    Path("runs/optbench.json").write_text(json.dumps({"format": 99}))
    for line in ("run", "report"):
        assert "format 99" in cli(line, expect=2).stderr


@pytest.mark.slow
def test_a_store_of_format_1_opens_whole():
    shutil.copytree(ROOT / "tests/stores/format_1", "runs")
    results = optbench.load("runs", "sample")
    assert list(results.runs.status) == ["converged", "diverged", "skipped", "converged"]
    first = results.run_ids[0]
    assert list(results.trace(first).distance[1:3]) == approx(
        [(0.2 ** (2 * k) + 0.6 ** (2 * k)) ** 0.5 for k in (1, 2)]
    )
    assert results.runs.iterations[0] == 28
    assert (
        results.bounds(first).theorem.nunique()
        == results.checks.query("run_id == @first").applies.sum()
    )
    assert results.provenance(first)["config"]["problem.eigenvalues"] == [2, 4]
    assert results.report().with_name("figures").joinpath("paths.png").exists()
    cli("sync")
    assert_each_run_once(4)


@pytest.mark.slow
def test_sigterm_to_the_group_while_mlflow_catches_up(database):
    with started("run seed=range(400) stop.max_iter=40") as process:
        wait_for(lambda: mirrored() > 100)
        os.killpg(process.pid, signal.SIGTERM)
        assert process.wait(60) == 130
    (parent,), children = tracked()
    assert (parent.info.status, {run.info.status for run in children}) == ("KILLED", {"FINISHED"})


@pytest.mark.slow
def test_a_damaged_database_says_how_to_go_on():
    sweep("")
    Path("runs/mlflow.db").write_text("not a database" * 100)
    assert "move it away" in cli("sync", expect=1).stderr
    assert "move it away" in cli(f"ui --port {free_port()}", expect=2).stderr
