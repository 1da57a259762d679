"""Care of an SQLite tracking database: making it whole, noticing a lock, following a move."""

import logging
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path
from urllib.parse import parse_qs

from filelock import FileLock

from ..support.files import atomically
from .target import Tracking

ARTIFACTS = "artifacts"
LOCK_PATIENCE = 8  # seconds


def prepare(tracking: Tracking) -> None:
    """In a helper process, before it opens the database."""
    logging.disable(logging.INFO)  # MLflow 3.9 logs each migration, whatever its own level
    database = tracking.database
    if database is None:
        return
    database.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{database}.lock"):
        if not database.exists() or not database.stat().st_size:
            _create(database)
        if tracking.embedded:
            _follow_move(database)
        if tracking.experiment == "Default":
            _house_default(tracking, database)


def _create(database: Path) -> None:
    """Elsewhere first: MLflow cannot open a database whose creation was interrupted."""
    from mlflow import MlflowClient

    with tempfile.TemporaryDirectory(prefix="optbench-", ignore_cleanup_errors=True) as folder:
        fresh = Path(folder, "fresh.db")
        MlflowClient(f"sqlite:///{fresh}").get_experiment("0")
        Path(f"{database}-journal").unlink(missing_ok=True)
        with atomically(database) as scratch:
            shutil.copyfile(fresh, scratch)


def artifact_location(database: Path) -> str:
    return (database.parent / ARTIFACTS).as_uri()


def require_unlocked(tracking: Tracking) -> None:
    """Sooner than MLflow's own retries would give up."""
    if tracking.database is not None:
        patience = float(parse_qs(tracking.query).get("timeout", [LOCK_PATIENCE])[-1])
        with closing(sqlite3.connect(tracking.database, timeout=patience)) as connection:
            connection.execute("BEGIN IMMEDIATE")
            connection.rollback()


def _house_default(tracking: Tracking, database: Path) -> None:
    """MLflow gives its own experiment a folder in ./mlruns, wherever the database was made from."""
    with closing(sqlite3.connect(database, timeout=LOCK_PATIENCE)) as connection, connection:
        connection.execute(
            "UPDATE experiments SET artifact_location = :here WHERE experiment_id = 0 "
            "AND artifact_location LIKE '%mlruns_0' AND (:ours OR NOT EXISTS "
            "(SELECT 1 FROM runs WHERE experiment_id = 0))",
            {"here": artifact_location(database), "ours": tracking.embedded},
        )


def _follow_move(database: Path) -> None:
    """MLflow keeps absolute artifact paths and has no call to change them, hence the SQL."""
    here = artifact_location(database)
    with closing(sqlite3.connect(database, timeout=LOCK_PATIENCE)) as connection, connection:
        ours = connection.execute(
            "SELECT DISTINCT artifact_location FROM experiments "
            "WHERE artifact_location LIKE ? AND artifact_location != ?",
            (f"file:%/{ARTIFACTS}", here),
        )
        for (old,) in ours.fetchall():
            for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri")):
                connection.execute(
                    f"UPDATE {table} SET {column} = :here || substr({column}, length(:old) + 1) "
                    f"WHERE {column} = :old OR substr({column}, 1, length(:old) + 1) = :old || '/'",
                    {"here": here, "old": old},
                )
