"""Large sweeps, several stores and odd set-ups, each in an experiment of its own on one server."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from collections import Counter
from contextlib import closing
from pathlib import Path

import pytest

import optbench
from optbench.cli import main
from optbench.store.store import Store
from optbench.sweeps.specs import Specs
from optbench.tracking.mirror import Mirror
from optbench.tracking.target import Tracking

from .support import (
    OPTBENCH,
    assert_each_run_once,
    cli,
    client,
    files_of,
    free_port,
    mlflow_server,
    numbers_of,
    sweep,
    tracked,
)

pytestmark = pytest.mark.slow
PARENT = "mlflow.parentRunId"


@pytest.fixture(scope="module")
def uri(tmp_path_factory, _blank_database):
    folder, port = tmp_path_factory.mktemp("server"), free_port()
    shutil.copy(_blank_database, folder / "server.db")
    with mlflow_server(folder, port):
        yield f"http://127.0.0.1:{port}"


@pytest.fixture
def here(monkeypatch, capsys):
    """Runs a command in this process, where more than 5 runs are many, and gives its output."""
    monkeypatch.setattr("optbench.store.totals.MANY_RUNS", 5)
    monkeypatch.setattr("optbench.cli.entry.guarded", lambda command: command())

    def run(line):
        assert main(shlex.split(line)) == 0
        return capsys.readouterr().out

    return run


def family(uri, experiment):
    """The parents, the children that sum up, and those of single runs."""
    others, children = tracked(uri, experiment)
    groups = [run for run in others if PARENT in run.data.tags]
    return [run for run in others if run not in groups], groups, children


def test_a_large_sweep_is_summed_up_and_its_parts_arrive(uri, here, monkeypatch):
    flags = f"--uri {uri} --experiment large"
    line = f"run name=big step=1/L,3/L jobs=1 tracking.uri={uri} tracking.experiment=large"
    assert "totals, not each run, from a sweep of more than 5" in here(f"{line} seed=range(4)")
    (parent,), groups, children = family(uri, "large")
    assert (parent.info.status, children) == ("FINISHED", [])
    assert "totals, not each run" in parent.data.tags["mlflow.note.content"]
    assert [parent.data.metrics[f"runs{end}"] for end in ("", "_converged", "_diverged")] == [
        8,
        4,
        4,
    ]
    assert {run.data.params["step"]: run.data.tags["statuses"] for run in groups} == {
        "1/L": "4 converged",
        "3/L": "4 diverged",
    }
    assert [
        run.data.metrics.get("mean_iterations") for run in groups if "1/L" in run.info.run_name
    ] == [optbench.load("runs").runs.query("step == '1/L'").iterations.mean()]

    with monkeypatch.context() as patch:  # no run is due, so no config may be made
        patch.setattr(Specs, "__iter__", lambda specs: (pytest.fail("a config") for _ in "x"))
        here(f"{line} seed=range(4)")
    assert {run.info.run_id for run in family(uri, "large")[1]} == {g.info.run_id for g in groups}

    sweep("name=big step=1/L,3/L seed=range(5) jobs=1")
    said = here(f"sync {flags}")
    assert "accounts for all 10 runs\n(big: MLflow gets totals" in said
    (parent,), groups, children = family(uri, "large")
    assert [(run.data.metrics["runs"], run.data.tags[PARENT]) for run in groups] == [
        (5, parent.info.run_id)
    ] * 2
    assert "big: 10 of 10" in here(f"pull {flags} --store theirs")
    assert numbers_of(optbench.load("theirs")) == numbers_of(optbench.load("runs"))

    here(f"{line} name=few step=1/L")  # its run shares a part with the large sweep's
    here(f"delete big --yes {flags}")
    (parent,), groups, children = family(uri, "large")
    assert (parent.info.run_name, groups, len(children)) == ("few", [], 1)
    here(f"pull {flags} --store later")
    assert len(optbench.load("later")) == 1


def test_two_stores_send_the_same_run_at_once(uri):
    for store, name in (("runs", "ann"), ("theirs", "bob")):
        sweep(f"store={store} name={name} seed=0,1 jobs=1")
    stores = [Store(path) for path in ("runs", "theirs")]
    mirrors = [Mirror(Tracking.of(store.path, uri, "twice"), store) for store in stores]
    manifests = [stores[0].manifest("ann"), stores[1].manifest("bob")]
    with closing(mirrors[0]), closing(mirrors[1]):
        # Both look before either writes.
        for act in (lambda m, s: m.begin(s, ()), lambda m, s: m.push(s, s.run_ids)):
            for mirror, manifest in zip(mirrors, manifests, strict=True):
                act(mirror, manifest)
            assert all(mirror.wait(120) and not mirror.error for mirror in mirrors)
    assert list(Counter(run.data.tags["run_id"] for run in family(uri, "twice")[2]).values()) == [
        2,
        2,
    ]
    cli(f"sync --uri {uri} --experiment twice")
    children = family(uri, "twice")[2]
    assert sorted(run.data.tags["run_id"] for run in children) == sorted(manifests[0].run_ids)
    assert all({"current.ann", "current.bob"} <= run.data.tags.keys() for run in children)

    for parent in family(uri, "twice")[0]:
        client(uri).delete_run(parent.info.run_id)
    cli(f"sync --uri {uri} --experiment twice")
    (parent,), _, children = family(uri, "twice")
    assert [run.data.tags[PARENT] for run in children] == [parent.info.run_id] * 2


def test_files_that_a_server_leaves_to_its_clients(uri, tmp_path):
    # What --default-artifact-root gives every experiment.
    client(uri).create_experiment("stray", str(folder := tmp_path / "root"))
    line = f"run jobs=1 tracking.uri={uri} tracking.experiment=stray"
    assert f"artifacts to {folder} on its own disk" in cli(line).stderr
    done = cli(f"sync --uri {uri} --experiment stray")
    assert "lacks their files" in done.stdout and "--default-artifact-root" in done.stderr
    shutil.rmtree(folder)  # as on a colleague's machine
    refusal = cli(f"pull --uri {uri} --experiment stray --store theirs", expect=2).stderr
    assert "on its own disk" in refusal


def test_the_advised_sync_works_and_only_reads_the_store(uri):
    down = f"http://127.0.0.1:{free_port()}"
    secret = down.replace("//", "//ann:hunter2@")
    done = cli(f"run 'store=my runs' jobs=1 tracking.uri={secret} tracking.experiment=advised")
    assert "hunter2" not in done.stderr and "MLflow:" not in done.stdout
    advice = re.search(r"`optbench (sync .*)`", done.stderr)[1]
    assert advice == f"sync --store 'my runs' --uri {down} --experiment advised"

    shutil.rmtree("my runs/overviews", ignore_errors=True)
    subprocess.run(["chmod", "-R", "a-w", "my runs"], check=True)
    before, command = files_of("my runs"), [*OPTBENCH, *shlex.split(advice.replace(down, uri))]
    if os.geteuid() == 0:  # who may write anywhere
        if sys.platform != "linux" or not shutil.which("setpriv"):
            pytest.skip("root cannot be made to respect permissions here")
        command = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override", *command]
    done = subprocess.run(command, capture_output=True, text=True)
    subprocess.run(["chmod", "-R", "u+w", "my runs"], check=True)
    assert (done.returncode, done.stderr, files_of("my runs")) == (0, "", before)
    Path("my runs").rename("runs")
    assert_each_run_once(1, uri, "advised")
    (parent,), _ = tracked(uri, "advised")
    assert client(uri).list_artifacts(parent.info.run_id, "figures")
