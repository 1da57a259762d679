"""Ranks solvers within each setting: by the instances solved first, and then by cost.

The terminal, the page, the tables and `Results.ranking` all take their order from here.
"""

import math
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import median
from typing import TypeVar

from .entries import Entry, Setting, setting_text

COSTS = {"k": "iterations", "calls": "oracle calls", "seconds": "seconds"}
SHIFTS = {"k": 10.0, "calls": 10.0, "seconds": 0.01}
PENALTY = 2.0  # times the most that any run spent, for a run that did not solve its problem
DIGITS = 12  # of a mean: the rest is the rounding of exp and log, which must not break a tie
MAX_NAMED = 3  # families in a title
Key = TypeVar("Key", bound=Hashable)


def shifted_geometric_mean(values: Iterable[float], shift: float) -> float:
    logs = [math.log(value + shift) for value in values]
    return max(float(f"{math.exp(math.fsum(logs) / len(logs)) - shift:.{DIGITS}g}"), 0.0)


def grouped(entries: Iterable[Entry], key: Callable[[Entry], Key]) -> dict[Key, list[Entry]]:
    groups: dict[Key, list[Entry]] = defaultdict(list)
    for entry in entries:
        groups[key(entry)].append(entry)
    return groups


def median_of(values: Iterable[float]) -> float:
    """Of those that are numbers."""
    return median([value for value in values if not math.isnan(value)] or [math.nan])


@dataclass
class Standing:
    """One solver's row. It has no rank and no mean costs if it solved nothing."""

    entries: list[Entry]
    solved: int
    means: dict[str, float]  # by the keys of COSTS; a failure is charged the penalty
    rank: int | None = None
    held_back: bool = False  # with a larger budget it might pass a solver above it

    @property
    def solver(self) -> str:
        return self.entries[0].solver

    @property
    def spelled(self) -> str:
        return self.entries[0].spelled

    @property
    def iterations(self) -> float:
        """The median of its own counts, solved or not."""
        return median_of(entry.effort.k for entry in self.entries)

    @cached_property
    def residual(self) -> float:
        """The median final residual, in which a run that was lost counts as infinite."""
        return median(math.inf if math.isnan(e.residual) else e.residual for e in self.entries)

    @cached_property
    def capped(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.limit]


@dataclass
class Ranking:
    """Instances on which the same solvers were asked to run, in one setting.

    A skip counts as a failure. `absent` are the solvers that were skipped on every instance.
    """

    entries: list[Entry]
    absent: list[str]

    @property
    def setting(self) -> Setting:
        return self.entries[0].setting

    @cached_property
    def instances(self) -> int:
        return len({(entry.case, entry.seed) for entry in self.entries})

    @cached_property
    def problems(self) -> str:
        first, families = self.entries[0], list(dict.fromkeys(e.family for e in self.entries))
        if all(entry.case == first.case for entry in self.entries):
            names = first.case
        elif all(entry.shape == first.shape for entry in self.entries):
            names = first.shape
        elif len(families) <= MAX_NAMED:
            names = ", ".join(families)
        elif len(families) == self.instances and all(entry.is_file for entry in self.entries):
            return f"{len(families):,} files"
        else:
            names = f"{families[0]} and {len(families) - 1} more"
        return names + (f" ({self.instances:,} instances)" if self.instances > 1 else "")

    @property
    def title(self) -> str:
        return self.problems + (f" at {setting_text(self.setting)}" if self.setting else "")

    @cached_property
    def cost(self) -> str:
        """A solver that shows only its final point makes no oracle calls, so time must decide."""
        return "seconds" if any(entry.final_only for entry in self.entries) else "calls"

    @cached_property
    def standings(self) -> list[Standing]:
        """The best first. Solvers that tie share a rank."""
        rows = [self._standing(own) for own in grouped(self.entries, lambda e: e.solver).values()]
        rows.sort(key=self._merit)
        merits = [self._merit(row) for row in rows]
        with_rank = sum(row.solved > 0 for row in rows)
        for row, merit in zip(rows, merits, strict=True):
            above = min(bisect_left(merits, merit), with_rank)
            row.rank = above + 1 if row.solved else None
            if row.capped and len(rows) > 1:
                tied = row.solved > 0 and bisect_right(merits, merit) - above > 1
                passes = above > 0 and self._at_best(row) < merits[above - 1]
                row.held_back = passes or tied or not with_rank
        return rows

    def _standing(self, own: list[Entry]) -> Standing:
        solved = sum(entry.effort.solved for entry in own)
        means = dict.fromkeys(COSTS, math.nan)
        for cost in COSTS if solved else ():
            if cost != "calls" or not own[0].final_only:
                means[cost] = self._mean(own, cost, lambda entry: entry.effort.solved)
        return Standing(own, solved, means)

    def _merit(self, row: Standing) -> tuple[int, float]:
        return -row.solved, row.means[self.cost] if row.solved else row.residual

    def _at_best(self, row: Standing) -> tuple[int, float]:
        """Its merit if every run that a budget ended had been just about to succeed."""
        mean = self._mean(row.entries, self.cost, lambda e: e.effort.solved or bool(e.limit))
        return -row.solved - len(row.capped), mean

    def _mean(self, own: list[Entry], cost: str, succeeds: Callable[[Entry], bool]) -> float:
        charged = (getattr(e.effort, cost) if succeeds(e) else self._penalties[cost] for e in own)
        return shifted_geometric_mean(charged, SHIFTS[cost])

    @cached_property
    def _penalties(self) -> dict[str, float]:
        spent = {cost: [getattr(e.effort, cost) for e in self.entries] for cost in COSTS}
        return {
            cost: PENALTY * max((value for value in values if not math.isnan(value)), default=0.0)
            for cost, values in spent.items()
        }


def rankings_of(entries: Iterable[Entry]) -> list[Ranking]:
    """Those in which solvers met come first, and among them the largest."""
    fields: dict[Hashable, list[Entry]] = defaultdict(list)
    for met in grouped(entries, lambda entry: (entry.setting, entry.case, entry.seed)).values():
        by_solver = grouped(met, lambda entry: entry.solver)
        latest = {solver: _median_repeat(own) for solver, own in by_solver.items()}
        kinds = {entry.effort.constrained for entry in met} - {None}
        kind = max(map(bool, kinds), default=None), met[0].is_equation
        fields[met[0].setting, frozenset(latest), kind] += latest.values()
    found = []
    for field in fields.values():
        entered = {entry.solver for entry in field if entry.status != "skipped"}
        absent = dict.fromkeys(entry.solver for entry in field if entry.solver not in entered)
        if entered:
            found.append(Ranking([e for e in field if e.solver in entered], list(absent)))
    return sorted(found, key=lambda ranking: (len(ranking.standings) == 1, -len(ranking.entries)))


def _median_repeat(entries: list[Entry]) -> Entry:
    """No instance counts twice, and it counts as solved only if most repeats solved it."""
    repeats = list({entry.repeat: entry for entry in entries}.values())
    if len(repeats) == 1:
        return repeats[0]

    def merit(entry: Entry) -> tuple[bool, float, int | None]:
        shortfall = entry.effort.calls if entry.effort.solved else entry.residual
        return (
            not entry.effort.solved,
            math.inf if math.isnan(shortfall) else shortfall,
            entry.repeat,
        )

    return replace(sorted(repeats, key=merit)[len(repeats) // 2], repeats=len(repeats))


def unsolved_text(entries: Sequence[Entry]) -> str:
    """Such as '3 max_iter, 1 stalled'."""
    endings = Counter(entry.status for entry in entries if not entry.effort.solved)
    # Short steps can end a run far from a solution, and "converged" would contradict the heading.
    words = {"converged": "stopped short"}
    return ", ".join(f"{n:,} {words.get(status, status)}" for status, n in endings.most_common())
