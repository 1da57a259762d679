"""A team's tracking server."""

import os
import shutil
import signal
from pathlib import Path

import pytest

import optbench

from .support import (
    assert_each_run_once,
    cli,
    files_of,
    free_port,
    mlflow_server,
    moody,
    numbers_of,
    parts,
    started,
    tracked,
    wait_for,
)


@pytest.mark.slow
def test_a_server_that_is_down_goes_down_and_is_mended(tmp_path_factory, _blank_database):
    folder, port = tmp_path_factory.mktemp("server"), free_port()
    shutil.copy(_blank_database, folder / "server.db")
    uri, secret = f"http://127.0.0.1:{port}", f"http://ann:hunter%402@127.0.0.1:{port}"
    logs = cli(f"run name=early seed=0,1 tracking.uri={secret}").stderr
    assert logs.count("warning: MLflow") == 1 and "does not answer" in logs
    logs += cli(f"sync --uri {secret}", expect=1).stderr

    line = f"run name=late {moody()} problem.pause=0.5 seed=range(24) jobs=1 tracking.uri={secret}"
    with mlflow_server(folder, port) as server, started(line) as process:
        wait_for(lambda: any(folder.glob("artifacts/**/*.parquet")))
        os.killpg(server.pid, signal.SIGKILL)
        assert process.wait(120) == 0
    logs += (late := Path("background.log").read_text())
    assert late.count("warning: MLflow") == 1

    with mlflow_server(folder, port):
        logs += cli("sync", env=os.environ | {"MLFLOW_TRACKING_URI": secret}).stdout
        assert_each_run_once(26, uri)
        assert {run.info.run_name for run in next(tracked(uri))} == {"early", "late"}
        (early,) = (run.info for run in next(tracked(uri)) if run.info.run_name == "early")
        logs += cli(f"run name=early seed=0,1 tracking.uri={secret}").stdout
        assert f"{uri}/#/experiments/{early.experiment_id}/runs/{early.run_id}?" in logs
        for _ in range(2):
            logs += cli(f"pull --uri {secret} --store theirs").stdout
    assert len(parts("theirs")) == len(parts())
    assert numbers_of(optbench.load("theirs")) == numbers_of(optbench.load("runs"))
    for store in ("runs", "theirs"):
        optbench.load(store, "early").report()
    assert files_of("theirs/reports") == files_of("runs/reports")
    assert "hunter" not in logs
    assert not any(
        b"hunter%402" in content or b"hunter@2" in content for content in files_of(".").values()
    )
