"""The costs of a ranking as a table of instances and solvers, and the profiles drawn from it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..model.linalg import Rows, Vector
from .ranking import Ranking, rankings_of

LEAST = {"k": 1.0, "calls": 1.0, "seconds": 1e-6}  # so that a solved start has a ratio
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


@dataclass
class Contest:
    """A ranking with its runs, whose `case` and `solver` leave out the setting that all share."""

    ranking: Ranking
    runs: pd.DataFrame

    @property
    def instances(self) -> int:
        return self.ranking.instances

    @property
    def title(self) -> str:
        return self.ranking.title

    def costs(self, cost: str) -> pd.DataFrame:
        """A solver that shows only its final point has no count of oracle calls."""
        runs = self.runs[~self.runs.final_only] if cost == "calls" else self.runs
        spent = runs[f"cost_{cost}"].clip(lower=LEAST[cost]).where(runs.solved, np.inf)
        table = runs.assign(spent=spent).pivot_table("spent", ["case", "seed"], "solver", "min")
        return table.reindex(columns=runs.solver.unique()).fillna(np.inf)


def contests(runs: pd.DataFrame) -> list[Contest]:
    """One for each ranking of a study's runs, in their order."""
    found = []
    for ranking in rankings_of(runs.entry):
        own = runs.loc[[entry.run_id for entry in ranking.entries]].assign(
            case=[entry.case for entry in ranking.entries],
            solver=[entry.solver for entry in ranking.entries],
        )
        found.append(Contest(ranking, own))
    return found
