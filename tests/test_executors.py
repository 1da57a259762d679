"""Dask, and Hydra's own launchers and sweepers."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

import optbench

from .support import (
    EXAMPLES,
    OFF,
    assert_each_run_once,
    background,
    cli,
    files_of,
    free_port,
    moody,
    numbers_of,
    parts,
    started,
    sweep,
    wait_for,
    write,
)

DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.mark.slow
def test_a_local_cluster_gives_the_same_numbers():
    grid = "problem=quadratic,box_qp problem.dim=150 method=cg,fista seed=0,1"
    assert numbers_of(sweep(f"{grid} executor=dask store=a")) == numbers_of(
        sweep(f"{grid} store=b")
    )


@pytest.mark.slow
def test_files_travel_and_a_killed_worker_loses_nothing(tmp_path_factory):
    address = f"tcp://127.0.0.1:{(port := free_port())}"
    shutil.copy(EXAMPLES / "blend.qps", ".")
    moody()
    write("outer.py", "from moody import make\n")
    grid = (
        f"problem=python,file problem.source={Path.cwd()}/outer.py:make problem.path=blend.qps "
        "problem.pause=0.4 seed=range(16) method=projected_gradient"
    )
    with ExitStack() as stack:

        def launch(*words):
            home = tmp_path_factory.mktemp("node")
            return stack.enter_context(
                background([*DASK, *words, *LOOPBACK], home / "log", cwd=home)
            )

        launch("scheduler", "--port", str(port))
        workers = [launch("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        from distributed import Client

        with Client(address, timeout=120) as watcher:
            watcher.wait_for_workers(2, timeout=120)
        with started(f"run {OFF} {grid} executor=dask executor.address={address}") as process:
            wait_for(parts)
            # From here on, the files exist only inside the cluster.
            os.rename("moody.py", "hidden")
            os.killpg(workers[0].pid, signal.SIGKILL)
            assert process.wait(300) == 0, Path("background.log").read_text()
    os.rename("hidden", "moody.py")
    assert numbers_of(optbench.load("runs")) == numbers_of(sweep(f"{grid} jobs=4 store=local"))


def hydra(line):
    command = [sys.executable, "-m", "optbench.hydra_app", *line.split()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=400)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("launcher", "chdir"), [("joblib", True), ("submitit_local", True), ("basic", False)]
)
def test_hydras_launchers_fill_the_same_store(launcher, chdir, database):
    shutil.copy(EXAMPLES / "chain.mtx", ".")
    grid = "problem=file problem.path=chain.mtx step=0.5/L,1/L"
    hydra(f"-m hydra/launcher={launcher} hydra.job.chdir={chdir} {grid}")
    assert_each_run_once(2)
    assert "0 computed, 2 cached" in cli(f"run {OFF} {grid}").stdout


@pytest.mark.slow
def test_optuna_tunes_a_step():
    cli(
        f"run {OFF} hydra/sweeper=optuna hydra.sweeper.n_trials=12 hydra.sweeper.n_jobs=1 "
        "hydra.sweeper.sampler.seed=0 step=interval(0.01,0.3) name=tuned "
        "tracking.uri=http://ann:hunter2@127.0.0.1:1"
    )
    runs = optbench.load("runs", "tuned").runs
    best = runs[runs.status == "converged"].iterations.min()
    assert len(runs) == 12 and "diverged" in set(runs.status)
    assert (
        f"best_value: {best}"
        in next(Path().glob("multirun/**/optimization_results.yaml")).read_text()
    )
    assert not any(b"hunter2" in content for content in files_of(".").values())


@pytest.mark.slow
def test_bad_input_through_stock_hydra():
    assert "at least 1" in cli("run hydra/launcher=basic problem.kappa=0.5", expect=2).stderr
    assert "kapa" in cli("run hydra/launcher=basic problem.kapa=5", expect=2).stderr


@pytest.mark.slow
def test_stock_hydra_with_swept_names_and_a_password_in_an_experiment():
    write(
        "own/experiment/team.yaml",
        "# @package _global_\ntracking:\n  uri: http://a:hunter2@127.0.0.1:1\n",
    )
    done = cli(
        f"run -cd own experiment=team hydra/launcher=basic name=a,b {moody()} +problem.mood=raises",
        expect=1,
    )
    assert done.stdout.count("failed: gd") == 2 and "127.0.0.1:1 was not updated" in done.stderr
    assert not any(b"hunter2" in content for content in files_of("multirun").values())
