"""The runs of a large sweep that its figures show: whole comparisons, chosen without chance."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..store import totals
from ..store.configs import ConfigColumns, Numbers
from ..store.results import StoredRuns

MOST_RUNS = 2000  # with these the page takes seconds to make, and a few megabytes
# The fewest seeds, repeats and values of a problem's key. A later row counts only if it has to.
FLOORS = ((5, 10, 5), (1, 3, 2), (1, 1, 1))
NAMES = ("problem", "problem.name", "method", "method.name", "method.source")  # all are kept


@dataclass
class Sample:
    runs: StoredRuns
    whole: StoredRuns
    cuts: list[str]  # such as "the first 5 of 1,000 seeds"

    @property
    def share(self) -> str:
        return f"{len(self.runs):,} of {len(self.whole):,} runs"

    @property
    def remark(self) -> str:
        return f"From a sample of {self.share}" + (
            f": {'; '.join(self.cuts)}." if self.cuts else "."
        )


def sample_of(whole: StoredRuns) -> Sample:
    """Seeds and repeats give way first, then instances, and solvers last of all.

    How a run ended plays no part, so the sample flatters no solver.
    """
    configs, most = whole.config_columns, min(MOST_RUNS, totals.MANY_RUNS)
    varying = _varying(configs)
    of_problem = [key for key in varying if key.startswith("problem.")]
    of_solver = [key for key in varying if key not in of_problem]
    cases = configs.grouped(["problem", *of_problem])[1]
    at: Numbers = np.arange(len(whole))
    for seeds, repeats, values in FLOORS:
        at = at[_lowest(configs.seeds[at], cases[at], seeds, most)]
        at = at[_lowest(configs.repeats[at].clip(0), cases[at], repeats, most)]
        at = _thinned(configs, at, "problem.name", of_problem, values, most)
    for values in (2, 1):
        at = _thinned(configs, at, "method.name", of_solver, values, most)
    runs = whole.only(at[:most])
    return Sample(runs, whole, list(_cuts(runs.config_columns, configs, [*varying, *NAMES[1::2]])))


def _varying(configs: ConfigColumns) -> list[str]:
    return [key for key in configs.present_keys() if key not in NAMES and configs.may_vary(key)]


def _lowest(draws: Numbers, cases: Numbers, fewest: int, most: int) -> NDArray[np.bool_]:
    """The first draws of each case: as many as fit, but at least `fewest`."""
    if len(draws) <= most:
        return np.ones(len(draws), bool)
    pairs = cases.astype(np.int64) << 32
    distinct = np.unique(pairs | draws)
    ranks = distinct.searchsorted(pairs | draws) - distinct.searchsorted(pairs)
    return ranks < max(fewest, np.partition(ranks, most)[most])


def _thinned(
    configs: ConfigColumns, at: Numbers, name: str, keys: Sequence[str], fewest: int, most: int
) -> Numbers:
    """Thins the key that has the most values under one `name`, until few enough runs are left."""
    while len(at) > most and keys:
        some = configs.only(at)
        owners = some.grouped([name])[1]
        widths = {key: np.bincount(owners[some.grouped([name, key])[0]]) for key in keys}
        key = max(widths, key=lambda key: widths[key].max())
        first, codes = some.grouped([name, key])
        values = np.flatnonzero(owners[first] == widths[key].argmax())
        if len(values) <= fewest:
            break
        count = max(fewest, int(len(values) * max(most / len(at), 0.5)))
        dropped = np.delete(values, np.linspace(0, len(values) - 1, count).round().astype(int))
        at = at[~np.isin(codes, dropped)]
    return at


def _cuts(some: ConfigColumns, every: ConfigColumns, keys: Sequence[str]) -> Iterator[str]:
    for noun in ("seeds", "repeats"):
        kept, total = (len(np.unique(getattr(own, noun).clip(0))) for own in (some, every))
        if kept < total:
            yield f"the first {kept:,} of {total:,} {noun}"
    for key in keys:
        kept, total = (len(own.grouped([key])[0]) for own in (some, every))
        if kept < total:
            yield f"{kept:,} of {total:,} values of {key}"


def exemplars(results: StoredRuns) -> Numbers:
    """The places of a few runs, among which every key varies that varies among all."""
    configs, found = results.config_columns, []
    for key in ["problem", "method", "method.source", *_varying(configs)]:
        name = "problem.name" if key.startswith("problem") else "method.name"
        first = configs.grouped([name, key])[0]
        owners = configs.grouped([name])[1][first]
        found += [first[owners == owner][:2] for owner in np.unique(owners)]
    return np.concatenate(found)
