"""Fair comparisons of solvers: profiles, success rates and shifted geometric means."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..model.linalg import Rows, Vector

SHIFTS = {"k": 10.0, "calls": 10.0, "seconds": 0.01}
LEAST = {"k": 1.0, "calls": 1.0, "seconds": 1e-6}  # so that a solved start has a ratio
PENALTY = 2.0  # times the most that any run spent, for a run that did not solve its problem
Steps = tuple[Vector, Vector]


def performance_profile(costs: Rows) -> list[Steps]:
    """Dolan and Moré's. A row is a problem, a column a solver, and a failure costs infinity."""
    with np.errstate(invalid="ignore"):
        return [_shares(ratios) for ratios in (costs / costs.min(axis=1, keepdims=True)).T]


def data_profile(costs: Rows, dims: Vector) -> list[Steps]:
    """Moré and Wild's: the share solved within a budget, in units of n + 1 calls."""
    return [_shares(budgets) for budgets in (costs / (dims[:, None] + 1)).T]


def _shares(values: Vector) -> Steps:
    levels, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    return levels, np.cumsum(counts) / len(values)


def shifted_geometric_mean(values: Vector, shift: float) -> float:
    return float(np.exp(np.log(values + shift).mean()) - shift)


@dataclass
class Contest:
    """Instances on which the same solvers were asked to run. A skip counts as a failure."""

    runs: pd.DataFrame

    @property
    def instances(self) -> int:
        return len(self.runs[["case", "seed"]].drop_duplicates())

    @property
    def title(self) -> str:
        families = list(self.runs.family.unique())
        names = (
            ", ".join(families)
            if len(families) <= 3
            else f"{families[0]} and {len(families) - 1} more"
        )
        for shared in (self.runs["shape"], self.runs.case):
            names = shared.iloc[0] if shared.nunique() == 1 else names
        return names + (f" ({self.instances:,} instances)" if self.instances > 1 else "")

    def entrants(self, cost: str) -> pd.DataFrame:
        """A solver that shows only its final point has no count of its work but its time."""
        return self.runs if cost == "seconds" else self.runs[~self.runs.final_only]

    def costs(self, cost: str) -> pd.DataFrame:
        runs = self.entrants(cost)
        spent = runs[f"cost_{cost}"].clip(lower=LEAST[cost]).where(runs.solved, np.inf)
        table = runs.assign(spent=spent).pivot_table("spent", ["case", "seed"], "solver", "min")
        return table.reindex(columns=runs.solver.unique()).fillna(np.inf)

    def means(self, cost: str) -> pd.Series:
        runs = self.entrants(cost)
        charged = runs[f"cost_{cost}"].where(runs.solved, PENALTY * runs[f"cost_{cost}"].max())
        means = charged.groupby(runs.solver, sort=False).agg(shifted_geometric_mean, SHIFTS[cost])
        return means.where(runs.solved.groupby(runs.solver).any())


def contests(runs: pd.DataFrame) -> list[Contest]:
    """The largest first."""
    by_instance = runs.groupby(["case", "seed"], sort=False)
    field = by_instance.solver.transform(lambda names: repr(sorted(names)))
    kind = by_instance.constrained.transform("max").fillna(-1) + 2 * (
        runs["problem.name"] == "equation"
    )
    found = []
    for _, group in runs.groupby([field, kind], sort=False):
        entered = (group.status != "skipped").groupby(group.solver).transform("any")
        if entered.any():
            found.append(Contest(group[entered]))
    return sorted(found, key=lambda contest: -len(contest.runs))
