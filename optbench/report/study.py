"""The runs of a report, with the names and costs that every figure and table shares."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd

from ..methods import METHODS
from ..store.expectations import Expectation
from ..store.labels import (
    PREDICTION_FIELDS,
    RATE_FIELDS,
    Labels,
    factor_text,
    guaranteed_rate,
    prediction_text,
    rate_text,
)
from ..store.record import Record, TheoremCurve
from ..store.results import StoredRuns
from . import asymptotes, curves, entries
from .contests import Contest, contests
from .means import Mean, means_of
from .ranking import Ranking, rankings_of
from .sample import Sample, exemplars, sample_of
from .views import Mask

Item = TypeVar("Item")
PAGE_POINTS = 400_000  # of all curves together


class Study:
    """`runs` is indexed by run id and gains these columns:

    family, algorithm: the problem's and the method's title.
    case, solver: the same with the settings that vary. An instance is a case and a seed.
    scheme, shape: the solver without its step, and the case without its kappa.
    rate, prediction, guarantee: the measured, the predicted and the guaranteed rate as text.
    rate_guaranteed: rate_theory, where a theorem gave it.
    solved, cost_k, cost_calls, cost_seconds: see `entries.Effort`.
    entry: the run as a ranking sees it.

    `means` are judged over all the repeats, since a filter may choose some by their outcome.
    """

    against = ""  # the cost that a user asked for on the x axis
    sample: Sample | None = None  # if the runs stand for many more

    def __init__(
        self,
        results: StoredRuns,
        among: StoredRuns | None = None,
        judged: Sequence[Expectation] | None = None,
    ) -> None:
        """Runs that a filter chose keep the names that they have `among` all."""
        self.results, self.checks = results, results.checks
        labels = Labels((among or results).configs)
        self.runs = results.runs.set_index("run_id", drop=False).rename_axis(None)
        fields = [*RATE_FIELDS, *PREDICTION_FIELDS, "rate_theory", "rate_source"]
        rates = self.runs[fields].to_dict("records")
        self.runs = self.runs.assign(
            family=self.runs.problem_label,
            algorithm=self.runs.method_label,
            case=[labels.problem(run) for run in results.run_ids],
            shape=[labels.problem(run, without=["problem.kappa"]) for run in results.run_ids],
            solver=[labels.solver(run) for run in results.run_ids],
            scheme=[labels.solver(run, with_step=False) for run in results.run_ids],
            rate=list(map(rate_text, rates)),
            prediction=list(map(prediction_text, rates)),
            guarantee=[factor_text(guaranteed_rate(run)) for run in rates],
            rate_guaranteed=list(map(guaranteed_rate, rates)),
            final_only=self.runs["method.name"].isin(
                [n for n, m in METHODS.items() if m.final_point_only]
            ),
        )
        self.curves: dict[str, curves.Curve] = {}
        self.paths: dict[str, curves.Curve] = {}
        records = self.runs[list(entries.FIELDS)].to_dict("index")
        efforts = self._read_traces(records)
        entered = entries.entries_of(records.values(), (among or results).configs, efforts)
        self.runs = self.runs.assign(
            entry=entered,
            solved=np.array([entry.effort.solved for entry in entered], bool),
            cost_k=[entry.effort.k for entry in entered],
            cost_calls=[entry.effort.calls for entry in entered],
            cost_seconds=[entry.effort.seconds for entry in entered],
        )
        self.ran = self.runs[self.runs.status != "skipped"]
        self.drawn = self.runs[self.runs.run_id.isin(self.curves)]
        judged = (among or results).judged_means if judged is None else judged
        self.means = self._own(means_of(judged, labels))

    def _own(self, means: list[Mean]) -> list[Mean]:
        present = set(self.runs.configuration_id)
        return [mean for mean in means if mean.found.configuration in present]

    def _read_traces(self, records: dict[str, Record]) -> dict[str, entries.Effort]:
        points = int(np.clip(PAGE_POINTS // len(self.runs), 24, 400))
        longest = self.runs.groupby(["case", "solver"]).iterations.transform("max").to_dict()
        forecasts = self.runs[list(asymptotes.FIELDS)].astype(float).to_dict("index")
        efforts, names = {}, {*curves.READ, *entries.TRACED}
        for run, columns in self.results.store.traces(self.runs.index, sorted(names)):
            if not columns:
                continue
            settled = forecasts[run]["active_set_settled"]
            curve = curves.thin(columns, points, longest[run] + 1, settled)
            self.curves[run] = curve | asymptotes.slopes(columns, forecasts[run], curve["k"])
            if "solver_iterations" in columns:  # or a final point would be drawn at k = 1
                rows = np.searchsorted(columns["k"], curve["k"]) if "k" in columns else curve["k"]
                own = columns["solver_iterations"][rows.astype(int)]
                self.curves[run]["k"] = np.fmax.accumulate(np.fmax(own, curve["k"]))
            if "x1" in columns:
                self.paths[run] = curves.path(columns, points)
            efforts[run] = entries.effort_of(columns, records[run], self.results.configs[run])
        return efforts

    def for_filtering(self) -> "Study":
        """With text as Python objects, from which pandas takes rows several times faster."""
        plain = copy(self)
        plain.runs, plain.checks = (
            frame.astype(dict.fromkeys(frame.select_dtypes("string"), object)).copy()
            for frame in (self.runs, self.checks)
        )
        return plain

    def only(self, chosen: Mask) -> "Study":
        """Some of the runs, under the names that they have among all."""
        part = object.__new__(Study)
        part.results, part.runs, part.sample = self.results, self.runs[chosen], self.sample
        kept = set(part.runs.index)
        part.checks = self.checks[self.checks.run_id.isin(kept)]
        part.curves = {run: curve for run, curve in self.curves.items() if run in kept}
        part.paths = {run: path for run, path in self.paths.items() if run in kept}
        part.ran = part.runs[part.runs.status != "skipped"]
        part.drawn = part.runs[part.runs.run_id.isin(part.curves)]
        part.means = part._own(self.means)
        return part

    @cached_property
    def rankings(self) -> list[Ranking]:
        return rankings_of(self.runs.entry)

    @cached_property
    def contests(self) -> list[Contest]:
        return contests(self.runs)

    @cached_property
    def first_seed(self) -> pd.DataFrame:
        """The drawn runs of each case's lowest seed, and of these each solver's lowest repeat."""
        runs = self.drawn[self.drawn.seed == self.drawn.groupby("case").seed.transform("min")]
        return runs[runs["repeat"] == runs.groupby(["case", "solver"])["repeat"].transform("min")]

    @cached_property
    def repeated(self) -> bool:
        owners = self.runs.configuration_id
        return bool(owners[owners != ""].duplicated().any())

    @property
    def draws(self) -> str:
        """What a median is taken over."""
        return "seeds and repeats" if self.repeated else "seeds"

    @cached_property
    def algorithms(self) -> dict[str, str]:
        """By configuration."""
        return dict(zip(self.runs.configuration_id, self.runs.algorithm, strict=True))

    @cached_property
    def seed_remark(self) -> str:
        first = "seed and repeat are" if self.repeated else "seed is"
        return f" The first {first} shown." if len(self.first_seed) < len(self.drawn) else ""

    @cached_property
    def floored(self) -> dict[str, list[str]]:
        """The runs to which a lower bound on the gap applies, with the names of those bounds."""
        checks = self.checks
        floors = checks[checks.applies & (checks.kind == "floor") & (checks.quantity == "gap")]
        return {run: list(names) for run, names in floors.groupby("run_id").theorem}

    def theorem_curves(self, run_ids: Sequence[str]) -> dict[str, dict[str, TheoremCurve]]:
        rows = self.results.store.rows(run_ids, ["curves"])
        return {row["run_id"]: {c["theorem"]: c for c in row["curves"]} for row in rows}


def study_of(whole: StoredRuns, chosen: StoredRuns | None = None) -> Study:
    """Of all the runs or of the chosen ones, or of a sample if those are too many."""
    chosen = chosen or whole
    if not whole.is_large:
        return Study(chosen, among=whole)
    sample = sample_of(chosen) if chosen.is_large else None
    shown = sample.runs if sample else chosen
    judged = whole.means_of(shown)
    named = whole.ids.among([*shown.ids, *(found.run_ids[0] for found in judged)])
    named[exemplars(whole)] = True
    study = Study(shown, whole.only(named), judged)
    study.sample = sample
    return study


def ranked(runs: pd.DataFrame) -> pd.DataFrame:
    """Best first: solved with the fewest oracle calls, then closest to a solution."""
    cost = runs.cost_calls.where(runs.solved, np.inf)
    order = runs.assign(_cost=cost, _lost=runs.status.isin(["diverged", "failed"]))
    return runs.loc[order.sort_values(["_cost", "_lost", "kkt"], kind="stable").index]


def spread(items: Sequence[Item], most: int) -> list[Item]:
    """At most so many, evenly spaced, with both ends."""
    count = min(len(items), most)
    return [items[index] for index in np.linspace(0, len(items) - 1, count).round().astype(int)]
