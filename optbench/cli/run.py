"""`optbench run`."""

import shlex
import sys
from argparse import Namespace

import yaml

from ..sweeps.execution import Outcome, execute
from ..sweeps.plan import Plan, plan
from ..sweeps.references import nested
from ..tracking.overview import is_summed_up, why_totals
from ..tracking.target import Tracking
from .summary import summarise
from .terminal import cell, shown


def run_command(options: Namespace) -> int:
    if any(word.lstrip("+").startswith(("hydra/", "hydra.")) for word in options.overrides):
        from .hydra_app import launch

        folders = [word for folder in options.config_dir for word in ("--config-dir", folder)]
        mode = ["--cfg", options.cfg] if options.cfg else ["--multirun"]
        return launch([*mode, *folders, *options.overrides])
    planned = plan(options.overrides, options.config_dir, progress=True)
    if options.cfg:
        _print_configs(planned)
        return 0
    status = 0

    def announce(outcome: Outcome) -> None:
        nonlocal status
        run_ids = outcome.manifest.run_ids
        status = summarise(outcome.store, run_ids, say_where=lambda: _say_where(planned, outcome))
        sys.stdout.flush()

    outcome = execute(planned, announce=announce)
    if outcome.tracked and planned.settings.tracking:
        _say_where_in_mlflow(planned.settings.tracking, outcome)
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


def _say_where(planned: Plan, outcome: Outcome) -> None:
    store, total = shown(outcome.store.path), len(planned.specs)
    flag = _store_flag(outcome)
    cached = total - outcome.computed
    print(f"sweep {cell(planned.name)}: {outcome.computed:,} computed, {cached:,} cached")
    print(f"results: {store}")
    if outcome.report:
        print(f"report:  {shown(outcome.report)}")
    else:
        print(f"report:  optbench report{flag} --sweep {shlex.quote(planned.name)}")


def _say_where_in_mlflow(tracking: Tracking, outcome: Outcome) -> None:
    where = f"optbench ui{_store_flag(outcome)}" if tracking.embedded else tracking.shown
    if where.startswith("http"):
        where = f"{where.rstrip('/')}/{outcome.address}"
    print(f"MLflow:  {where}")
    if is_summed_up(outcome.manifest):
        print(f"({why_totals()})")


def _store_flag(outcome: Outcome) -> str:
    store = shown(outcome.store.path)
    return "" if store == "runs" else f" --store {shlex.quote(store)}"
