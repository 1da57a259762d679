"""What several test files share."""

import os
import shlex
import signal
import socket
import subprocess
import sys
import textwrap
import time
import urllib.request
from collections import Counter
from contextlib import contextmanager, suppress
from pathlib import Path

import pyarrow.parquet as pq

import optbench
from optbench.report.study import Study
from optbench.sweeps.overviews import sections_of

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "problems"
OFF = "tracking.enabled=false"
OPTBENCH = [sys.executable, "-m", "optbench"]

# A problem that can raise, die, hang or dawdle, depending on its parameters and on marker files.
MOODY = """
    import os, signal, time
    import numpy as np, optbench

    def make(mood="fine", pause=0.0, seed=0):
        def gradient(x):
            if abs(x[0]) < 0.4:
                print("chatter on standard output")
                if mood == "raises" and not os.path.exists("mended"):
                    raise RuntimeError(f"bad luck {seed}")
                if mood == "dies" or (mood == "dies_once" and not os.path.exists("died")):
                    open("died", "w").close()
                    os.kill(os.getpid(), signal.SIGKILL)
                if mood == "deaf":
                    signal.signal(signal.SIGALRM, signal.SIG_IGN)
                while mood in ("hangs", "deaf"):
                    time.sleep(0.1)
            return x

        time.sleep(pause)
        return optbench.Problem(lambda x: x @ x / 2, gradient, np.ones(3) + seed, L=2.0, mu=1.0,
                                x_star=np.zeros(3))
"""


def write(name, text, **how):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(textwrap.dedent(text).lstrip("\n"), **{"encoding": "utf-8"} | how)
    return path


def moody():
    write("moody.py", MOODY)
    return "problem=python problem.source=moody.py:make"


def sweep(overrides, **options):
    return optbench.sweep(f"{OFF} {overrides}", **options)


def cli(line, expect=0, **options):
    words = shlex.split(line) if isinstance(line, str) else line
    done = subprocess.run(
        [*OPTBENCH, *words], capture_output=True, text=True, timeout=400, **options
    )
    assert done.returncode == expect, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


@contextmanager
def background(command, log="background.log", **options):
    """A process in a group of its own, all of which ends with the block."""
    with open(log, "w") as output:
        process = subprocess.Popen(
            command, stdout=output, stderr=output, start_new_session=True, **options
        )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def started(line, log="background.log"):
    return background([*OPTBENCH, *shlex.split(line)], log)


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never came to hold"
        time.sleep(0.03)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def answers(url):
    with suppress(OSError):
        return urllib.request.urlopen(f"{url}/health", timeout=2).status == 200
    return False


@contextmanager
def mlflow_server(folder, port):
    command = [
        sys.executable,
        "-m",
        "mlflow",
        "server",
        "--host",
        "127.0.0.1",
        "--port",
        str(port),
        "--backend-store-uri",
        f"sqlite:///{folder}/server.db",
        "--workers",
        "1",
        "--artifacts-destination",
        f"{folder}/artifacts",
    ]
    environment = os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    with background(command, f"{folder}/server.log", cwd=folder, env=environment) as process:
        wait_for(lambda: answers(f"http://127.0.0.1:{port}"))
        yield process


def parts(store="runs"):
    return sorted(Path(store, "parts").glob("*.parquet"))


def client(uri=None):
    from mlflow import MlflowClient

    return MlflowClient(uri or f"sqlite:///{Path('runs/mlflow.db').absolute()}")


def tracked(uri=None, experiment="optbench"):
    """The parents, and the children."""
    mlflow = client(uri)
    runs = mlflow.search_runs([mlflow.get_experiment_by_name(experiment).experiment_id])
    return (
        [run for run in runs if ("run_id" in run.data.tags) == child] for child in (False, True)
    )


def assert_each_run_once(count, uri=None, experiment="optbench"):
    stored = Counter(run for part in parts() for run in pq.read_table(part)["run_id"].to_pylist())
    parents, children = tracked(uri, experiment)
    assert list(stored.values()) == [1] * count
    assert Counter(run.data.tags["run_id"] for run in children) == stored
    assert {run.info.status for run in parents + children} == {"FINISHED"}


def files_of(folder):
    return {p.relative_to(folder): p.read_bytes() for p in Path(folder).rglob("*") if p.is_file()}


def numbers_of(results):
    """Everything that must not depend on who computed it."""
    traces = [
        results.trace(run).drop(columns="seconds").to_csv() for run in sorted(results.run_ids)
    ]
    return results.runs.drop(columns="seconds").sort_values("run_id").to_csv(index=False), traces


def told(results):
    """The findings and the rankings, in the words of the sweep's note in MLflow."""
    sections = sections_of(Study(results))
    return " ".join(text for heading, lines, *_ in sections for text in (heading, *lines))
