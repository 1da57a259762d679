"""Kills a process at a random moment of a command, repeats the command, and looks at what is there.

    python -m benchmarks.kills [TRIALS] [SEED]

SIGKILL goes to the driver, a worker or MLflow's helper, during `run`, `sync`, `pull` or `delete`.
The repeated command must end with exit status 0, and leave the parts, the sweeps and both MLflow
databases as an undisturbed command does. They are read here with pyarrow and SQL alone.

Moments are drawn evenly over the CPU time of the undisturbed command (for a helper, over its own),
so they fall in the work however busy the machine is. A draw that comes too late is drawn again.
"""

import gc
import json
import os
import random
import shutil
import signal
import sqlite3
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing, suppress
from importlib import import_module
from pathlib import Path

import psutil
import pyarrow.parquet as pq

from optbench.support.helper import ONE_THREAD
from optbench.sweeps import execution
from optbench.tracking.database import prepare
from optbench.tracking.target import DATABASE, Tracking

from .forking import start

GRID = "problem.dim=3 stop.max_iter=12 pep.rate=false tracking.points=3 jobs=2"
OLD, NEW = f"run {GRID} seed=0,1 name=old", f"run {GRID} seed=1,2,3,4 name=new"  # they share a run
TEAM = "--uri sqlite:///team/team.db"
SYNC = f"sync {TEAM} --points 3"
COMMANDS = {
    "run": NEW,
    "sync": SYNC,
    "pull": f"pull {TEAM} --store pulled",
    "delete": f"delete old --yes {TEAM}",
}  # each starts from what the one before it leaves
CASES = [("run", "worker"), *((name, who) for name in COMMANDS for who in ("driver", "mlflow"))]
POLL = 0.004  # seconds
PATIENCE = 300  # seconds, after which a command is taken to hang
EXACT = ["run_id", "status", "verdict", "iterations", "f", "x"]
IN_MLFLOW = """
    SELECT name, status,
        (SELECT value FROM tags t WHERE t.run_uuid = r.run_uuid AND key = 'run_id'),
        (SELECT p.name || ' ' || p.lifecycle_stage FROM tags t JOIN runs p ON p.run_uuid = t.value
            WHERE t.run_uuid = r.run_uuid AND key = 'mlflow.parentRunId'),
        (SELECT count(*) FROM params t WHERE t.run_uuid = r.run_uuid),
        (SELECT count(DISTINCT key || ' ' || step) FROM metrics t WHERE t.run_uuid = r.run_uuid),
        (SELECT count(*) FROM metrics t WHERE t.run_uuid = r.run_uuid
            AND r.run_uuid IN (SELECT run_uuid FROM tags WHERE key = 'run_id')),
        (SELECT group_concat(key) FROM
            (SELECT key FROM tags t WHERE t.run_uuid = r.run_uuid ORDER BY key))
    FROM runs r WHERE lifecycle_stage = 'active'
"""


def contents(world: Path) -> Counter[str]:
    """A line for each stored run, each sweep and each run in MLflow."""
    lines = []
    for part in world.glob("*/parts/*.parquet"):
        rows = pq.ParquetFile(part).read(EXACT, use_threads=False).to_pylist()
        lines += [f"{part.parts[-3]} holds {row}" for row in rows]
    for file in world.glob("*/sweeps/**/*.json"):
        lines.append(f"{file.relative_to(world)} lists {json.loads(file.read_text())['run_ids']}")
    for file in world.glob("*/*.db"):
        with closing(sqlite3.connect(file)) as database:
            lines += [f"{file.name} has {row}" for row in database.execute(IN_MLFLOW)]
    return Counter(lines)


class Command:
    """One command in progress."""

    def __init__(self, line: str, home: Path) -> None:
        self._roles, self._log = home / "roles", home / "log"
        self.pid = start(line.split(), home / "world", self._log, self._roles)
        self.status: int | None = None
        self._begun = time.monotonic()
        self._members = {self.pid: ("driver", psutil.Process(self.pid))}
        self._used: dict[int, float] = {}

    def running(self) -> bool:
        if self.status is None:
            time.sleep(POLL)
            if time.monotonic() - self._begun > PATIENCE:
                self.kill_all()
            pid, status = os.waitpid(self.pid, os.WNOHANG)
            self.status = os.waitstatus_to_exitcode(status) if pid else None
        return self.status is None

    def cpu(self, victim: str) -> float:
        """Seconds so far. The driver's moments include those in which it waits for the others."""
        for role, number in map(str.split, self._roles.read_text().split("\n")[:-1]):
            with suppress(psutil.Error):
                if (pid := int(number)) not in self._members:
                    self._members[pid] = role, psutil.Process(pid)
        for pid, (_, process) in self._members.items():
            with suppress(psutil.Error):
                self._used[pid] = sum(process.cpu_times()[:2])
        return sum(
            s for pid, s in self._used.items() if victim in ("driver", self._members[pid][0])
        )

    def kill(self, victim: str, chance: random.Random) -> bool:
        """Whether there was such a process."""
        found = [process for role, process in self._members.values() if role == victim]
        for process in chance.sample(found, len(found)):
            with suppress(psutil.Error):
                if process.status() != psutil.STATUS_ZOMBIE:
                    process.kill()
                    return True
        return False

    def kill_all(self) -> None:
        with suppress(ProcessLookupError):
            os.killpg(self.pid, signal.SIGKILL)

    def finish(self) -> str:
        """What it printed."""
        while self.running():
            time.sleep(4 * POLL)
        return self._log.read_text()


class Bench:
    def __init__(self, home: Path) -> None:
        self.home, self.world = home, home / "world"
        self.expected: dict[str, Counter[str]] = {}
        self.cpu: dict[tuple[str, str], float] = {}
        execution.SAVE_EVERY = 0  # a part for each run, as in a sweep of long runs
        self._warm_up()
        self._undisturbed(OLD)
        for name, line in COMMANDS.items():
            shutil.copytree(self.world, home / name)
            self.cpu |= {(name, who): used for who, used in self._undisturbed(line).items()}
            self.expected[name] = contents(self.world)

    def _warm_up(self) -> None:
        """Makes both databases, and does here what every new process would do first."""
        own, team = Tracking.of(self.world / "runs"), self.world / "team" / "team.db"
        os.environ.update(own.environment() | ONE_THREAD, OPTBENCH_CACHE=str(self.home / "cache"))
        del os.environ["MLFLOW_TRACKING_URI"]
        from mlflow import MlflowClient
        from mlflow.entities import Metric, Param, RunTag
        from sqlalchemy import Engine

        import optbench

        prepare(own)
        files = own.store / DATABASE, team
        team.parent.mkdir()
        blank = shutil.copy(files[0], self.home / "blank.db")
        for file in files:
            shutil.copy(blank, file)
            client = MlflowClient(f"sqlite:///{file}")
            experiment = client.create_experiment("warm", (self.home / "warm").as_uri())
            run = client.create_run(experiment).info.run_id
            client.log_batch(run, [Metric("m", 1, 1, 1)], [Param("p", "")], [RunTag("t", "")])
            client.log_text(run, "", "text")
            client.set_terminated(run)
            client.search_runs([client.get_experiment_by_name("warm").experiment_id])
        for engine in [found for found in gc.get_objects() if type(found) is Engine]:
            engine.dispose()  # a connection must not cross a fork
        for file in files:
            shutil.copy(blank, file)
        for module in ("cli.run", "cli.tracking", "cli.delete", "tracking.session"):
            import_module(f"optbench.{module}")
        optbench.solve("quadratic", "gd")
        warm = f"{GRID} seed=8,9 tracking.enabled=false store={self.home / 'warm'}"
        optbench.sweep(warm, progress=False).report()

    def _undisturbed(self, line: str) -> dict[str, float]:
        command = Command(line, self.home)
        while command.running():
            command.cpu("driver")
        printed = command.finish()
        if command.status or "warning" in printed:
            raise SystemExit(f"`optbench {line}` fails by itself:\n{printed}")
        return {who: command.cpu(who) for who in ("driver", "worker", "mlflow")}

    def _killed(self, name: str, victim: str, chance: random.Random) -> Command:
        while True:
            shutil.rmtree(self.world)
            shutil.copytree(self.home / name, self.world)
            moment = chance.uniform(0, self.cpu[name, victim])
            command, hit = Command(COMMANDS[name], self.home), False
            while not hit and command.running():
                if command.cpu(victim) >= moment:
                    time.sleep(chance.uniform(0, 0.01))  # CPU time comes in ticks of this length
                    hit = command.kill(victim, chance)
            command.finish()
            if hit and (victim != "driver" or command.status == -signal.SIGKILL):
                return command
            command.kill_all()

    def trial(self, name: str, victim: str, chance: random.Random) -> tuple[str, list[str]]:
        """How far the work had got, and what is wrong after the second command."""
        before = contents(self.home / name)
        first = self._killed(name, victim, chance)  # its helpers may still be at work
        faults = ["the first command ended in a traceback"] * ("Traceback" in first.finish())
        left = contents(self.world)
        stage = {0: "halfway", 1: "not begun", 2: "done"}[
            (left == before) + 2 * (left == self.expected[name])
        ]
        second = Command(COMMANDS[name], self.home)
        printed = second.finish()
        first.kill_all()
        second.kill_all()
        deleted = name == "delete" and stage == "done" and "unknown sweep" in printed
        if (second.status and not deleted) or "warning" in printed:
            faults.append(f"exit status {second.status}: {printed}")
        found = contents(self.world)
        faults += [f"lost: {line}" for line in self.expected[name] - found]
        return stage, faults + [f"extra: {line}" for line in found - self.expected[name]]


def main(trials: int = 300, seed: int = 0) -> int:
    chance = random.Random(seed)
    counts = {case: Counter[str]() for case in CASES}
    with tempfile.TemporaryDirectory(prefix="optbench-kills-") as folder:
        tempfile.tempdir = folder  # so that what killed processes leave goes too
        bench = Bench(Path(folder))
        for number in range(trials):
            case = CASES[number % len(CASES)]
            stage, faults = bench.trial(*case, chance)
            counts[case].update(["kills", stage, *["faulty"] * bool(faults)])
            print(f"{number + 1}: {' '.join(case)}, {stage}", *faults, sep="\n  ", file=sys.stderr)
    columns = ("kills", "not begun", "halfway", "done", "faulty")
    print(f"| command | victim | {' | '.join(columns)} |\n|{' --- |' * (2 + len(columns))}")
    for case, count in [*counts.items(), (("all", ""), sum(counts.values(), Counter()))]:
        print(f"| {' | '.join([*case, *(str(count[column]) for column in columns)])} |")
    return int(any(count["faulty"] for count in counts.values()))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
