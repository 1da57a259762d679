"""The runs of a report, with the names and costs that every figure and table shares."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ..engine.recorder import COUNTS
from ..methods import METHODS
from ..methods.outside import FINAL_POINT_ONLY
from ..store.labels import RATE_FIELDS, Labels, rate_text, title
from ..store.results import Results
from . import curves
from .contests import Contest, contests

Item = TypeVar("Item")
PAGE_POINTS = 400_000  # of all curves together
COSTS = {"k": "iterations", "calls": "oracle calls", "seconds": "seconds"}


class Study:
    """`runs` is indexed by run id and gains these columns:

    family, algorithm: the problem's and the method's title.
    case, solver: the same with the settings that vary. An instance is a case and a seed.
    scheme, shape: the solver without its step, and the case without its kappa.
    rate: the measured rate as text.
    solved, cost_k, cost_calls, cost_seconds: see `curves.spent`.
    """

    def __init__(self, results: Results) -> None:
        self.results, self.checks = results, results.checks
        configs = list(results.configs.values())
        labels = Labels(configs)
        self.runs = results.runs.set_index("run_id", drop=False).rename_axis(None)
        self.runs = self.runs.assign(
            family=[title(config, "problem") for config in configs],
            algorithm=[title(config, "method") for config in configs],
            case=[labels.problem(config) for config in configs],
            shape=[labels.problem(config, ["problem.kappa"]) for config in configs],
            solver=[labels.solver(config) for config in configs],
            scheme=[labels.solver(config, with_step=False) for config in configs],
            rate=[rate_text(run) for run in self.runs[list(RATE_FIELDS)].to_dict("records")],
            final_only=self.runs["method.name"].isin(FINAL_POINT_ONLY),
        )
        self.curves: dict[str, curves.Curve] = {}
        self.paths: dict[str, curves.Curve] = {}
        self.runs = self.runs.join(self._read_traces())
        self.runs["solved"] = self.runs.solved.eq(True)
        self.ran = self.runs[self.runs.status != "skipped"]
        self.drawn = self.runs[self.runs.run_id.isin(self.curves)]

    def _read_traces(self) -> pd.DataFrame:
        points = int(np.clip(PAGE_POINTS // len(self.runs), 24, 400))
        ending = self.runs[["status", "stop.tol", "stop.metric", "point"]].to_dict("index")
        longest = self.runs.groupby(["case", "solver"]).iterations.transform("max").to_dict()
        rows = {}
        for run, columns in self.results.store.traces(self.runs.index, curves.READ):
            if not columns:
                continue
            self.curves[run] = curves.thin(columns, points, longest[run] + 1)
            if "x1" in columns:
                self.paths[run] = curves.path(columns, points)
            *how, point = ending[run].values()
            solved, k = curves.spent(columns, *how)
            solved &= point not in ("saddle", "maximum")
            calls = sum(columns[name][k] for name in COUNTS)
            rows[run] = (solved, k, calls, columns["seconds"][k], "kkt" in columns)
        names = ["solved", "cost_k", "cost_calls", "cost_seconds", "constrained"]
        frame = pd.DataFrame(list(rows.values()), list(rows), names)
        return frame.astype(dict.fromkeys(names[1:], float))

    @cached_property
    def contests(self) -> list[Contest]:
        return contests(self.runs)

    @cached_property
    def first_seed(self) -> pd.DataFrame:
        """The drawn runs of each case's lowest seed."""
        return self.drawn[self.drawn.seed == self.drawn.groupby("case").seed.transform("min")]

    @cached_property
    def seed_remark(self) -> str:
        return " The first seed is shown." if len(self.first_seed) < len(self.drawn) else ""

    @cached_property
    def floored(self) -> set[str]:
        """The runs to which the lower bound applies."""
        return set(self.checks.run_id[self.checks.applies & (self.checks.theorem == "span_floor")])

    def theorem_curves(self, run_ids: Sequence[str]) -> dict[str, dict[str, Any]]:
        rows = self.results.store.rows(run_ids, ["curves"])
        return {row["run_id"]: {c["theorem"]: c for c in row["curves"]} for row in rows}


def ranked(runs: pd.DataFrame) -> pd.DataFrame:
    """Best first: solved with the fewest oracle calls, then closest to a solution."""
    cost = runs.cost_calls.where(runs.solved, np.inf)
    order = runs.assign(_cost=cost, _lost=runs.status.isin(["diverged", "failed"]))
    return runs.loc[order.sort_values(["_cost", "_lost", "kkt"], kind="stable").index]


def spread(items: Sequence[Item], most: int) -> list[Item]:
    """At most so many, evenly spaced, with both ends."""
    count = min(len(items), most)
    return [items[index] for index in np.linspace(0, len(items) - 1, count).round().astype(int)]


def step_text(run: Any) -> str:
    """Such as 'gd at step 1/L', with `auto` spelled out."""
    method = METHODS.get(run["method.name"])
    step = run["step"]
    if step == "auto" and method and method.steps:
        searched = method.auto == "1/L" and "search" in method.steps and np.isnan(run["step_value"])
        step = "armijo" if searched else method.auto
    return run["scheme"] + ("" if step == "auto" else f" at step {step}")
