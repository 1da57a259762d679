"""MLflow's own UI, on a store, on loopback."""

import os
import socket
import sqlite3
import sys
from contextlib import suppress
from pathlib import Path

from ..store.labels import printable
from ..store.store import Store
from ..support.errors import InputError
from ..support.helper import Helper, HelperError
from . import database
from .mirror import explain
from .overview import Describe
from .target import DATABASE, Tracking
from .transfer import sync

HOST = "127.0.0.1"
PATIENCE = 60  # seconds to find the latest sweep; the UI is of use without that link too


def serve(store: str, port: int, describe: Describe) -> None:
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
        sync(tracking, describe)
    os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
    os.environ.setdefault("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")
    os.environ["MLFLOW_DISABLE_AGENT_HINT"] = "1"
    try:
        database.prepare(tracking)
    except sqlite3.Error as error:
        raise InputError(f"{tracking.database}: {explain(tracking, error)}") from None
    print(_links(tracking, store, f"http://{HOST}:{port}/#"), flush=True)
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


def _links(tracking: Tracking, store: str, site: str) -> str:
    found = None
    with Helper(tracking.environment()) as helper, suppress(HelperError):
        found = helper.call(_latest, tracking, timeout=PATIENCE)
    if found is None:
        return f"MLflow's UI for {store} is at {site}/experiments?workflowType=machine_learning"
    sweep, runs, parent = found
    return (
        f"MLflow's UI for {store} is at {site}{runs}\n"
        f"That lists the runs of the latest sweep, {printable(sweep)}. Its findings and figures "
        f"are at {site}{parent}"
    )


def _latest(tracking: Tracking) -> tuple[str, ...] | None:
    from .landing import landing

    # A plain tuple, or the caller would have to import MLflow to read the answer.
    return tuple(found) if (found := landing(tracking)) else None
