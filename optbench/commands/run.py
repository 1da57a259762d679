"""`optbench run`, and its closing table."""

import json
import shlex
import sys
from argparse import Namespace
from collections import Counter, defaultdict
from typing import Any

import yaml

from ..store.labels import Labels, rate_text, run_name
from ..store.store import Store
from ..sweeps.execution import Outcome, execute
from ..sweeps.plan import Plan, nested, plan
from .terminal import cell, shown, table

MAX_ROWS = 100
FIELDS = ("config", "status", "reason", "iterations", "gap", "regime", "rate_empirical", "exponent",
          "order", "rate_theory", "rate_source", "verdict", "false_claim", "note")  # fmt: skip
HEADER = (
    "problem",
    "method",
    "status",
    "iterations",
    "gap",
    "measured rate",
    "predicted",
    "verdict",
)


def run_command(options: Namespace) -> int:
    if any(word.lstrip("+").startswith(("hydra/", "hydra.")) for word in options.overrides):
        from ..hydra_app import launch

        folders = [word for folder in options.config_dir for word in ("--config-dir", folder)]
        mode = ["--cfg", options.cfg] if options.cfg else ["--multirun"]
        return launch([*mode, *folders, *options.overrides])
    planned = plan(options.overrides, options.config_dir)
    if options.cfg:
        _print_configs(planned)
        return 0
    outcome = execute(planned)
    status = summarise(outcome.store, outcome.manifest.run_ids)
    _say_where(planned, outcome)
    return status


def _print_configs(planned: Plan) -> None:
    s = planned.settings
    tracking = {"uri": s.tracking.shown, "points": s.tracking.points} if s.tracking else {}
    shared = {
        "name": planned.name,
        "store": shown(s.store),
        "jobs": s.jobs,
        "executor": {"name": s.executor},
        "tracking": {"enabled": bool(tracking), **tracking},
    }
    documents = (nested(spec.config) | shared for spec in planned.specs)
    yaml.safe_dump_all(documents, sys.stdout, sort_keys=False, allow_unicode=True)


def summarise(store: Store, run_ids: list[str]) -> int:
    """Print the table and whatever needs attention; the exit status is 1 if a run raised."""
    rows = store.rows(run_ids, FIELDS)
    found = {row["run_id"]: row | {"config": json.loads(row["config"])} for row in rows}
    runs = [found[run] for run in run_ids if run in found]
    done = [run for run in runs if run["status"] != "skipped"]
    sample = done[:: -(-len(done) // MAX_ROWS) or 1]
    labels = Labels(run["config"] for run in runs)
    seeds = len({run["config"]["seed"] for run in sample}) > 1

    def row(run: dict[str, Any]) -> list[Any]:
        config = run["config"]
        problem = labels.problem(config) + (f" seed={config['seed']}" if seeds else "")
        local = " (local)" if run["rate_source"] == "local" else ""
        gap = run["gap"] if run["gap"] != run["gap"] else f"{run['gap']:.1e}"
        return [problem, labels.solver(config), run["status"], run["iterations"], gap,
                rate_text(run), cell(run["rate_theory"]) + local, run["verdict"]]  # fmt: skip

    if sample:
        print(table(HEADER, map(row, sample)))
    if len(sample) < len(done):
        print(f"({len(sample)} of {len(done):,} runs; the report and `optbench export` have all)")
    _remarks(store, runs, labels)
    counts = [
        Counter(run[key] for run in among) for key, among in (("status", runs), ("verdict", done))
    ]
    statuses, verdicts = (", ".join(f"{n:,} {k}" for k, n in c.most_common()) for c in counts)
    print(f"\n{statuses}" + (f"; verdicts: {verdicts}" if verdicts else ""))
    return int("failed" in counts[0])


def _remarks(store: Store, runs: list[dict[str, Any]], labels: Labels) -> None:
    broken = store.rows([run["run_id"] for run in runs if run["verdict"] == "violated"], ["checks"])
    checks = {row["run_id"]: row["checks"] for row in broken}
    lines, repeated = [], defaultdict[str, int](int)
    notes: dict[str, dict[str, None]] = defaultdict(dict)
    for run in runs:
        config = run["config"]
        for check in checks.get(run["run_id"], ()):
            if check["verdict"] == "violated":
                lines.append(f"violated: {run_name(config)}: {check['theorem']} {check['reason']}")
        if run["status"] == "failed" or run["false_claim"]:
            kind = "false claim" if run["false_claim"] else "failed"
            lines.append(f"{kind}: {run_name(config)}: {run['reason']}")
        elif run["status"] == "skipped" or (len(runs) <= 5 and run["status"] != "converged"):
            repeated[f"{run['status']}: {run['reason']}"] += 1
        if run["note"]:
            notes[run["note"]][labels.problem(config)] = None
    lines += [f"note: {', '.join(problems)}: {note}" for note, problems in notes.items()]
    lines += [text + (f" ({n} runs)" if n > 1 else "") for text, n in repeated.items()]
    if lines:
        print("\n" + "\n".join(map(cell, lines)))


def _say_where(planned: Plan, outcome: Outcome) -> None:
    store, total = shown(outcome.store.path), len(planned.specs)
    flag = "" if store == "runs" else f" --store {shlex.quote(store)}"
    cached = total - outcome.computed
    print(f"sweep {cell(planned.name)}: {outcome.computed:,} computed, {cached:,} cached")
    print(f"results: {store}")
    if outcome.report:
        print(f"report:  {shown(outcome.report)}")
    else:
        print(f"report:  optbench report{flag} --sweep {shlex.quote(planned.name)}")
    if outcome.tracked and (tracking := planned.settings.tracking):
        print(f"MLflow:  {f'optbench ui{flag}' if tracking.embedded else tracking.shown}")
