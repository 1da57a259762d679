"""Sums up any number of runs by configuration, a part at a time and in constant memory."""

import json
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass, field
from itertools import chain, zip_longest

from ..support.config import Config
from ..theory.audit import VIOLATED
from .configs import DRAWS, without_draws
from .expectations import Expectation, each_expectation, worth_telling
from .record import Record
from .store import Store

MANY_RUNS = 10_000  # with more than these, the terminal, the report and MLflow show totals
MAX_GROUPS = 1000
MAX_TROUBLED = 200
MAX_BROKEN_MEANS = 20
ANY = "*"  # in a group's config, for a key that differs among its runs
COUNTED = ("status", "verdict", "agreement")
FIELDS = ("config", *COUNTED, "false_claim", "solver_iterations", "seconds", "regime")
RATES = ("rate_empirical", "rate_predicted")


def are_many(runs: int) -> bool:
    return runs > MANY_RUNS


@dataclass(slots=True)
class Spread:
    count: int = 0
    total: float = 0.0
    low: float = math.inf
    high: float = -math.inf

    def add(self, value: float) -> None:
        self.merge(Spread(1, value, value, value))

    def merge(self, other: "Spread") -> None:
        self.count, self.total = self.count + other.count, self.total + other.total
        self.low, self.high = min(self.low, other.low), max(self.high, other.high)

    @property
    def mean(self) -> float:
        return self.total / self.count if self.count else math.nan


@dataclass
class Group:
    """Runs that differ only in their seed, their repeat and the keys that are ANY."""

    config: Config
    first_run: str
    runs: int = 0
    first_skipped: str = ""
    # By field: status, verdict and agreement, and "expectation" for the verdicts on means.
    counts: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    # `iterations` and `seconds` of the converged runs, and the logarithms of the linear RATES.
    spreads: dict[str, Spread] = field(default_factory=lambda: defaultdict(Spread))

    def add(self, run: Record) -> None:
        self.runs += 1
        for name in COUNTED if run["status"] != "skipped" else ("status",):
            self.counts[name][run[name]] += 1
        if run["status"] == "skipped":
            self.first_skipped = self.first_skipped or run["run_id"]
        if run["status"] == "converged":
            self.spreads["iterations"].add(run["solver_iterations"])
            self.spreads["seconds"].add(run["seconds"])
        for name in RATES:
            if run[name] > 0 and (run["regime"] == "linear" or name != "rate_empirical"):
                self.spreads[name].add(math.log(run[name]))

    def merge(self, other: "Group") -> None:
        self.runs += other.runs
        self.first_skipped = self.first_skipped or other.first_skipped
        for name, counter in other.counts.items():
            self.counts[name].update(counter)
        for name, spread in other.spreads.items():
            self.spreads[name].merge(spread)

    def rate(self, name: str) -> float:
        """A geometric mean. That of different problems or solvers would be the rate of none."""
        return math.nan if ANY in self.config.values() else math.exp(self.spreads[name].mean)


class Totals:
    """Where there would be more than `most` groups, the key with the most values is summed over."""

    def __init__(self, most: int = MAX_GROUPS) -> None:
        self.most = most
        self.summed_over: list[str] = []  # besides DRAWS
        self.false_claims = 0
        self.in_trouble = 0  # runs that broke a bound, claimed falsely or failed
        self.broken_means: list[Expectation] = []  # the first
        self._first: dict[str, list[str]] = defaultdict(list)  # by the kind of trouble
        self._groups: dict[str, Group] = {}
        self._by_text: dict[str, Group] = {}  # spares parsing each run's config

    @property
    def groups(self) -> list[Group]:
        return list(self._groups.values())

    @property
    def runs(self) -> int:
        return sum(group.runs for group in self.groups)

    @property
    def troubled(self) -> list[str]:
        """The first runs in trouble. The kinds take turns, so that none crowds another out."""
        turns = zip_longest(*(self._first[kind] for kind in (VIOLATED, "false_claim", "failed")))
        return list(filter(None, chain.from_iterable(turns)))[:MAX_TROUBLED]

    def count(self, name: str) -> Counter[str]:
        return sum((group.counts[name] for group in self.groups), Counter())

    def add(self, run: Record) -> None:
        text = without_draws(run["config"])[0]
        if text not in self._by_text:
            if len(self._by_text) > self.most:
                self._by_text.clear()
            config = json.loads(text)
            self.group_of(config, run["run_id"])
            self._keep_few()
            self._by_text[text] = self.group_of(config, run["run_id"])
        self._by_text[text].add(run)
        self.false_claims += run["false_claim"]
        if kind := trouble_of(run):
            self.in_trouble += 1
            if len(self._first[kind]) < MAX_TROUBLED:
                self._first[kind].append(run["run_id"])

    def add_mean(self, found: Expectation) -> None:
        self.group_of(found.config, found.run_ids[0]).counts["expectation"][found.verdict] += 1
        if found.verdict == VIOLATED and len(self.broken_means) < MAX_BROKEN_MEANS:
            self.broken_means.append(found)

    def group_of(self, config: Config, run_id: str) -> Group:
        shared = {
            key: ANY if key in self.summed_over and value is not None else value
            for key, value in config.items()
            if key not in DRAWS
        }
        return self._groups.setdefault(json.dumps(shared, sort_keys=True), Group(shared, run_id))

    def coarsened(self, most: int) -> "Totals":
        fewer = copy(self)
        fewer.most, fewer.summed_over = most, [*self.summed_over]
        fewer._regroup(self.groups)
        fewer._keep_few()
        return fewer

    def _keep_few(self) -> None:
        while len(self._groups) > self.most and (key := self._most_varied()):
            self.summed_over.append(key)
            self._regroup(self.groups)

    def _most_varied(self) -> str | None:
        values = defaultdict(set)
        for group in self.groups:
            for key, value in group.config.items():
                if "." in key or key == "step":
                    values[key].add(repr(value))
        kept = {"problem.name", "method.name", *self.summed_over}
        varied = [key for key in values if len(values[key]) > 1 and key not in kept]
        return max(varied, key=lambda key: len(values[key]), default=None)

    def _regroup(self, groups: Iterable[Group]) -> None:
        self._groups, self._by_text = {}, {}
        for group in groups:
            self.group_of(group.config, group.first_run).merge(group)


def trouble_of(run: Record) -> str:
    if run["verdict"] == VIOLATED:
        return VIOLATED
    return "false_claim" if run["false_claim"] else "failed" * (run["status"] == "failed")


def totals_of(store: Store, run_ids: Sequence[str]) -> Totals:
    """Of those of the runs that the store has indexed."""
    totals = Totals()
    for run in store.rows(run_ids, [*FIELDS, *RATES]):
        totals.add(run)
    for found in worth_telling(each_expectation(store, run_ids)):
        totals.add_mean(found)
    return totals
