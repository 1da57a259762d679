"""The tables by which qpbenchmark compares QP solvers: a row a solver, a column a tolerance."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from .entries import Effort, Entry, setting_text
from .ranking import PENALTY, Ranking, grouped, shifted_geometric_mean

NAMES = ("qp_solved", "qp_claims", "qp_seconds", "qp_relative_time")
SHIFT = 10.0  # seconds
Column = dict[str, list[Entry]]  # each solver's runs in one setting


class Score(NamedTuple):
    name: str
    title: str
    caption: str
    header: list[str]
    rows: list[list[Any]]  # a solver, and then a number for each setting


def scores_of(rankings: list[Ranking]) -> list[Score]:
    """There are none without a QP solver, or for one problem in one setting."""
    contested = [r for r in rankings if any(entry.final_only for entry in r.entries)]
    entries = [entry for ranking in contested for entry in ranking.entries]
    if len({(entry.case, entry.seed, entry.setting) for entry in entries}) < 2:
        return []
    entered = {entry.solver for entry in entries}
    entries += [skip for ranking in contested for skip in _skips(ranking) if skip.solver in entered]
    entries.sort(key=lambda entry: -entry.tol)
    columns = {
        setting_text(setting or [("stop.tol", own[0].tol)]): _shared(own)
        for setting, own in grouped(entries, lambda entry: entry.setting).items()
    }
    by_solver = grouped(entries, lambda entry: entry.solver)
    solvers = sorted(by_solver, key=lambda name: (-_solved(by_solver[name]), name))

    def score(
        name: str, title: str, caption: str, of: Callable[[Column], dict[str, float]]
    ) -> Score:
        values = [of(column) for column in columns.values()]
        rows = [[solver, *(v.get(solver, math.nan) for v in values)] for solver in solvers]
        return Score(name, title, caption, ["solver", *columns], rows)

    return [
        score(
            "qp_solved",
            "Problems solved (%)",
            "By optbench's own test of the point, whatever the solver said of it.",
            lambda column: {solver: _solved(own) for solver, own in column.items()},
        ),
        score(
            "qp_claims",
            "Claims of success that were true (%)",
            "Of the runs in which the solver said at its first attempt that it had solved the "
            "problem, those in which that point met the tolerance. Empty where it claimed nothing.",
            lambda column: {solver: _true_claims(own) for solver, own in column.items()},
        ),
        score(
            "qp_seconds",
            "Seconds (shifted geometric mean)",
            f"The shift is {SHIFT:g} s. An unsolved problem is charged stop.seconds or, without "
            f"that limit, {PENALTY:g} times the longest run.",
            _seconds,
        ),
        score(
            "qp_relative_time",
            "Time relative to the best",
            "The mean seconds, divided by the lowest in their column.",
            _relative_time,
        ),
    ]


def _skips(ranking: Ranking) -> list[Entry]:
    """A solver that could take none of one ranking's problems has failed them here."""
    instances = {(entry.case, entry.seed): entry for entry in ranking.entries}.values()
    return [replace(e, solver=name, effort=Effort()) for name in ranking.absent for e in instances]


def _shared(entries: list[Entry]) -> Column:
    """Only solvers that were run on every instance: a share of fewer would not be comparable."""
    instances = len({(entry.case, entry.seed) for entry in entries})
    by_solver = grouped(entries, lambda entry: entry.solver)
    return {solver: own for solver, own in by_solver.items() if len(own) == instances}


def _solved(own: list[Entry]) -> float:
    return 100 * sum(entry.effort.solved for entry in own) / len(own)


def _true_claims(own: list[Entry]) -> float:
    true = [e.effort.solved and not e.effort.asked_again for e in own if e.effort.claimed]
    return 100 * sum(true) / len(true) if true else math.nan


def _seconds(column: Column) -> dict[str, float]:
    spent = [entry.effort.seconds for own in column.values() for entry in own]
    penalty = PENALTY * max((value for value in spent if not math.isnan(value)), default=0.0)
    return {
        solver: shifted_geometric_mean(
            (e.effort.seconds if e.effort.solved else e.time_limit or penalty for e in own), SHIFT
        )
        for solver, own in column.items()
    }


def _relative_time(column: Column) -> dict[str, float]:
    means = _seconds(column)
    best = min(means.values(), default=0.0)
    return {solver: mean / best for solver, mean in means.items() if best}
