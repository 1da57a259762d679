"""`optbench delete`, on a store and on SQLite databases."""

import os
import pty
import shutil
import subprocess
from collections import Counter
from itertools import count
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from mlflow import MlflowClient

import optbench
from optbench.store.deletion import delete_sweep, plan_deletion
from optbench.store.store import Store
from optbench.tracking.removal import remove
from optbench.tracking.target import Tracking

from .support import (
    ROOT,
    assert_each_run_once,
    cli,
    client,
    files_of,
    numbers_of,
    parts,
    sweep,
    tracked,
)


class Killed(BaseException):
    pass


def die_at(patch, step, calls):
    """From that step on no call has any effect, so nothing can tidy up, as after SIGKILL."""
    steps = count()

    def mortal(function):
        def call(*args, **options):
            if next(steps) >= step and not str(args[0]).endswith(".lock"):
                raise Killed
            return function(*args, **options)

        return call

    for owner, name in calls:
        patch.setattr(owner, name, mortal(getattr(owner, name)))


def stored(store="runs"):
    return Counter(
        run for part in parts(store) for run in pq.read_table(part)["run_id"].to_pylist()
    )


def three_sweeps(run=sweep):
    """Of `mine`, seed 1 is shared with `other`, and seed 2 with the version before that."""
    for name, seeds in (("mine", "0,1,2"), ("mine", "1,3"), ("other", "2"), ("other", "1,4")):
        run(f"name={name} seed={seeds}")


def seeds(store="runs"):
    return sorted(optbench.load(store).runs.seed)


@pytest.mark.slow
def test_a_kill_at_each_step_in_the_store(monkeypatch):
    # One part a sweep, however slow the machine, so that a part has to be rewritten.
    monkeypatch.setattr("optbench.sweeps.execution.SAVE_EVERY", float("inf"))
    three_sweeps()
    Path("runs/reports/mine").mkdir(parents=True)
    Path("runs/reports/mine/index.html").touch()
    spared = {name: numbers_of(optbench.load("runs", name)) for name in ("other", "other~1")}
    for step in count():
        copy = shutil.copytree("runs", f"copy{step}")
        with monkeypatch.context() as patch:
            die_at(patch, step, [(os, name) for name in ("unlink", "replace", "fsync", "rmdir")])
            try:
                delete_sweep(Store(copy), "mine")
                break
            except Killed:
                pass
        reader = Store(copy)
        reader.scan()
        assert {name: numbers_of(optbench.load(copy, name)) for name in spared} == spared
        assert len(set(seeds(copy))) == len(seeds(copy))
        assert delete_sweep(Store(copy), "mine").files
        assert {name: numbers_of(optbench.load(copy, name)) for name in spared} == spared
        assert seeds(copy) == [1, 2, 4] and set(stored(copy).values()) == {1}
        assert reader.scan().keys() == stored(copy).keys()
        assert not [*Path(copy).rglob("mine*"), *Path(copy).rglob(".unfinished*")]
    assert step > 8


@pytest.mark.slow
def test_a_kill_at_each_step_in_mlflow(database, monkeypatch):
    three_sweeps(optbench.sweep)
    deletion = plan_deletion(Store("runs"), "mine")
    for step in count():
        tracking = Tracking.own(shutil.copytree("runs", Path(f"copy{step}").absolute()))
        with monkeypatch.context() as patch:
            die_at(
                patch, step, [(MlflowClient, n) for n in ("log_batch", "delete_tag", "delete_run")]
            )
            try:
                remove(tracking, deletion)
                break
            except Killed:
                pass
        parents, children = tracked(tracking.uri)
        assert {"1", "2", "4"} <= {run.data.params["seed"] for run in children}
        assert {r.data.tags["mlflow.parentRunId"] for r in children} <= {
            parent.info.run_id for parent in parents
        }
        assert remove(tracking, deletion)
        (parent,), children = tracked(tracking.uri)
        assert sorted(run.data.params["seed"] for run in children) == ["1", "2", "4"]
        assert {run.data.tags["mlflow.parentRunId"] for run in children} == {parent.info.run_id}
        assert "mine" not in repr([run.data.tags for run in [parent, *children]])
        assert not any("in.other" in run.data.tags for run in children)
    assert step > 6


@pytest.mark.slow
def test_a_version_then_the_sweep_and_nothing_comes_back(database):
    three_sweeps(optbench.sweep)
    assert "1 of its 3 runs, keeping 2 that other" in cli("delete mine~1 --yes").stdout
    assert seeds() == [1, 2, 3, 4]
    assert set(Store("runs").every_manifest()) == {"mine", "other", "other~1"}
    assert_each_run_once(4)
    mine = next(run for run in next(tracked()) if run.info.run_name == "mine")
    assert client().list_artifacts(mine.info.run_id)
    cli("delete mine --yes")
    assert not client().list_artifacts(mine.info.run_id)
    cli("sync")
    assert_each_run_once(3)
    assert [run.info.run_name for run in next(tracked())] == ["other"]
    assert "1 computed, 1 cached" in cli("run name=mine seed=1,3").stdout
    assert_each_run_once(4)


@pytest.mark.slow
def test_a_server_keeps_a_colleagues_runs_and_pull_leaves_the_deleted_out(database):
    uri = "sqlite:///runs/mlflow.db"
    for store, name, grid in (("ann", "mine", "0,1,2"), ("ann", "kept", "1"), ("bob", "his", "2")):
        optbench.sweep(f"store={store} name={name} seed={grid} tracking.uri={uri}")
    cli("delete mine --yes --store ann")
    assert "only in MLflow" in cli(f"delete mine --yes --store ann --uri {uri}").stdout
    cli(f"pull --uri {uri} --store carol")
    assert (seeds("ann"), seeds("carol")) == ([1], [1, 2])
    assert {run.data.tags["sweep"] for run in list(tracked())[1]} == {"kept", "his"}


@pytest.mark.slow
def test_it_asks_first_and_refuses_when_in_doubt():
    three_sweeps()
    before = files_of("runs")
    assert "--yes" in cli("delete mine", expect=2, stdin=subprocess.DEVNULL).stderr
    assert "mine" in cli("delete mien --yes", expect=2).stderr
    cli("delete mine~2 --yes", expect=2)
    cli("delete mine --yes --uri sqlite:///absent.db", expect=2)
    Path("runs/sweeps/third.json").write_text("{")
    assert "damaged" in cli("delete mine --yes", expect=2).stderr
    Path("runs/sweeps/third.json").unlink()
    for answer, status in ((b"\n", 1), (b"y\n", 0)):
        assert files_of("runs") == before
        keyboard, terminal = pty.openpty()
        os.write(keyboard, answer)
        assert "1 earlier version" in cli("delete mine", expect=status, stdin=terminal).stdout
        os.close(keyboard)
        os.close(terminal)
    assert seeds() == [1, 2, 4]


def test_a_part_of_an_earlier_release_keeps_its_numbers():
    store = Store(shutil.copytree(ROOT / "tests/stores/format_1", "old"))
    kept = store.manifest("sample")
    kept.name, kept.run_ids = "kept", kept.run_ids[1:]
    store.save_manifest(kept)
    before = numbers_of(optbench.load("old", "kept"))
    delete_sweep(store, "sample")
    assert numbers_of(optbench.load("old")) == before


def test_a_damaged_part_is_not_rewritten_as_a_sound_one():
    sweep("name=mine seed=0")
    (part,) = parts()
    damaged = part.rename(part.with_stem("0" * 24))
    with pytest.warns(UserWarning, match="damaged"):
        delete_sweep(Store("runs"), "mine")
    assert parts() == [damaged]
