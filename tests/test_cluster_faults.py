"""A sweep on a real Dask scheduler and worker that freeze, fill up or are interrupted."""

import gc
import os
import resource
import signal
import time
import warnings
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

import optbench
from optbench.sweeps import cluster_watch
from optbench.sweeps.cluster import Cluster, _Backlog
from optbench.sweeps.plan import plan

from .support import OFF, background, free_port, moody, parts, started, sweep, wait_for, write
from .test_executors import DASK, LOOPBACK
from .test_interrupts import ENDLESS, is_solving

pytestmark = pytest.mark.slow
SMALL = "problem.dim=3 stop.max_iter=3 pep.rate=false"


@contextmanager
def worker_of(address, **options):
    with background(
        [*DASK, "worker", address, "--nthreads", "1", "--no-nanny", *LOOPBACK], "w.log", **options
    ) as process:
        wait_for(lambda: "Registered to" in Path("w.log").read_text())
        yield process


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    port, log = free_port(), tmp_path_factory.mktemp("scheduler") / "log"
    with background([*DASK, "scheduler", "--port", str(port), *LOOPBACK], log) as process:
        address = f"tcp://127.0.0.1:{port}"
        keys = f"executor=dask executor.address={address}"
        yield SimpleNamespace(process=process, address=address, keys=keys)


@contextmanager
def frozen(process):
    process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.send_signal(signal.SIGCONT)


def test_a_silence_is_told_and_the_sweep_goes_on(scheduler, monkeypatch):
    monkeypatch.setattr(cluster_watch, "SILENCE", 3.0)
    specs = plan(f"{moody()} problem.pause=0.2 seed=range(20)".split()).specs
    with worker_of(scheduler.address) as worker, warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        cluster = Cluster(scheduler.address, 1)
        records = cluster.map(specs)
        done = [next(filter(None, records))]
        for process, name in ((scheduler.process, "scheduler"), (worker, "worker tcp://")):
            with frozen(process):
                deadline = time.monotonic() + 60
                while not any(f"the Dask {name}" in str(each.message) for each in told):
                    assert time.monotonic() < deadline
                    done.append(next(records))
        done += records
        cluster.close()
    assert sorted(record["run_id"] for record in done if record) == sorted(s.run_id for s in specs)
    assert {record["status"] for record in done if record} == {"converged"}


def test_ctrl_c_while_the_scheduler_is_frozen(scheduler):
    line = f"run {OFF} {scheduler.keys} {moody()} problem.pause=0.3 seed=range(500)"
    with worker_of(scheduler.address), started(line, "a.log") as early:
        wait_for(parts)
        with frozen(scheduler.process), started(line, "b.log") as late:
            for process, log in ((early, Path("a.log")), (late, Path("b.log"))):
                wait_for(lambda log=log: "scheduler has not answered since" in log.read_text())
                os.killpg(process.pid, signal.SIGINT)
                assert process.wait(30) == 130 and "Traceback" not in log.read_text()
    assert set(optbench.load("runs").runs.status) == {"converged"}


def test_a_full_disk_on_a_worker(scheduler):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    write("rows.csv", "a,y\n" + "".join(f"{n},{n % 7}.5\n" for n in range(9000)))
    with (
        worker_of(scheduler.address, preexec_fn=small_disk),
        pytest.raises(OSError, match=r"Dask worker tcp://.* temporary folder .*File too large"),
    ):
        sweep(f"{scheduler.keys} problem=file problem.path=rows.csv")


def test_sigint_to_a_workers_group_stores_nothing(scheduler):
    with started(f"run {OFF} {scheduler.keys} {ENDLESS}"), worker_of(scheduler.address) as worker:
        wait_for(lambda: any(map(is_solving, psutil.Process(worker.pid).children())))
        os.killpg(worker.pid, signal.SIGINT)
        wait_for(lambda: "Stopping worker" in Path("w.log").read_text())
        time.sleep(2)  # for a result to be saved, if there were one
        assert not parts()


def test_small_runs_share_tasks_and_the_scheduler_forgets_them(scheduler):
    from distributed import Client

    def held(dask_scheduler):
        groups = dask_scheduler.computations[-1].groups
        specs = sum(type(each).__name__ == "RunSpec" for each in gc.get_objects())
        return len(dask_scheduler.tasks), len(groups), specs

    specs = plan(f"{SMALL} seed=range(400)".split()).specs
    with worker_of(scheduler.address), Client(scheduler.address, set_as_default=False) as watcher:
        cluster, ids = Cluster(scheduler.address, 1), []
        for record in filter(None, cluster.map(specs)):
            ids.append(record["run_id"])
            if len(ids) % 100 == 50:
                tasks, groups, kept = watcher.run_on_scheduler(held)
                assert tasks <= 6 and groups < 20 and not kept
        assert next(cluster._numbers) < 100
        cluster.close()
    assert sorted(ids) == sorted(spec.run_id for spec in specs)


def test_what_a_task_leaves_undone_is_sent_again():
    specs = plan(f"{SMALL} seed=range(300)".split()).specs
    backlog, done, sizes = _Backlog(specs), [], []
    while batch := backlog.take():
        count = min(len(batch), max(250 - len(done), 1))  # the last runs are slow
        backlog.settle(batch, count)
        done += batch[:count]
        sizes.append(len(batch))
    assert done == list(specs) and (sizes[0], max(sizes), max(sizes[-10:])) == (1, 100, 2)
