"""MLflow's own UI, on a store, on loopback."""

import os
import socket
import sqlite3
import sys
from pathlib import Path

from ..model.errors import InputError
from ..store.store import Store
from . import database
from .mirror import explain
from .target import DATABASE, Tracking
from .transfer import sync

HOST = "127.0.0.1"


def serve(store: str, port: int) -> None:
    path = Store(store).path
    tracking = Tracking.own(path)
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, port))
        except (OSError, OverflowError) as error:
            raise InputError(f"port {port} cannot be used ({error}); choose with --port") from None
    if not Path(path, DATABASE).exists():
        print("This store has no MLflow database yet; making it.", flush=True)
        sync(tracking)
    os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
    os.environ.setdefault("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")
    os.environ["MLFLOW_DISABLE_AGENT_HINT"] = "1"
    try:
        database.prepare(tracking)
    except sqlite3.Error as error:
        raise InputError(f"{tracking.database}: {explain(tracking, error)}") from None
    print(
        f"MLflow's UI for {store} is at "
        f"http://{HOST}:{port}/#/experiments/1/runs?workflowType=machine_learning",
        flush=True,
    )
    command = [
        "-m",
        "mlflow",
        "server",
        "--backend-store-uri",
        tracking.client_uri,
        "--default-artifact-root",
        database.artifact_location(path / DATABASE),
        "--no-serve-artifacts",
        "--host",
        HOST,
        "--port",
        str(port),
        "--workers",
        "1",
    ]
    os.execv(sys.executable, [sys.executable, "-P", *command])
