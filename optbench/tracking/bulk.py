"""Writes finished runs into the store's own database, many in one transaction.

MLflow's client commits five times for each run and makes several objects of each point, which
takes ten times as long. A test checks that the rows are those that the client writes.
"""

import sqlite3
import uuid
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from .database import LOCK_PATIENCE
from .entities import Ended

_POINT = ("key", "value", "step", "timestamp", "is_nan", "run_uuid")
_OWN = ("run_uuid", "name", "status", "start_time", "end_time", "artifact_uri")
_AS_THE_PARENT = (
    *("experiment_id", "user_id", "lifecycle_stage", "deleted_time"),
    *("source_type", "source_name", "source_version", "entry_point_name"),
)
COLUMNS = {
    "runs": (*_OWN, *_AS_THE_PARENT),
    "tags": ("key", "value", "run_uuid"),
    "params": ("key", "value", "run_uuid"),
    "metrics": _POINT,
    "latest_metrics": _POINT,
}


def insert(database: Path, parent: str, runs: Sequence[Ended]) -> list[str] | None:
    """Their ids in MLflow. None leaves them to the client: the tables are not as we know them."""
    with closing(sqlite3.connect(database, timeout=LOCK_PATIENCE)) as connection, connection:
        connection.execute("BEGIN IMMEDIATE")
        if not all(_has(connection, table, columns) for table, columns in COLUMNS.items()):
            return None
        found = connection.execute(
            f"SELECT artifact_uri, {', '.join(_AS_THE_PARENT)} FROM runs "
            "WHERE run_uuid = ? AND lifecycle_stage = 'active'",
            (parent,),
        ).fetchone()
        if found is None:
            return None
        ids, (artifacts, *shared) = [uuid.uuid4().hex for _ in runs], found
        for key, run in zip(ids, runs, strict=True):
            child = run.child
            own = key, child.name, run.status, run.started, run.finished
            points = [(*point, run.started, False, key) for point in child.metrics]
            tags = child.tags | {"mlflow.runName": child.name}
            for table, rows in (
                ("runs", [(*own, artifacts.replace(parent, key), *shared)]),
                ("tags", [(*tag, key) for tag in tags.items()]),
                ("params", [(*param, key) for param in child.params.items()]),
                ("metrics", list(dict.fromkeys(points))),
                ("latest_metrics", list({point[0]: point for point in points}.values())),
            ):
                names, marks = ", ".join(COLUMNS[table]), ", ".join("?" * len(COLUMNS[table]))
                connection.executemany(f"INSERT INTO {table} ({names}) VALUES ({marks})", rows)
    return ids


def _has(connection: sqlite3.Connection, table: str, columns: Sequence[str]) -> bool:
    return {row[1] for row in connection.execute(f"PRAGMA table_info({table})")} == set(columns)
