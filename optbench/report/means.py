"""The verdicts on means, in words and cells. The terminal, the page and MLflow share them."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..store.expectations import Expectation, worth_telling
from ..store.labels import Labels
from ..theory.audit import HOLDS, NO_BOUND, VIOLATED
from ..theory.expectation import CONCLUSIVE, evidence_text
from .agreement import MAX_LINES, without_numbers

HEADER = ("problem", "method", "theorem", "repeats", "mean/bound", "evidence", "verdict")
TITLE = "Bounds in expectation"
RULE = f"judged over the repeats, and violated if the evidence exceeds {CONCLUSIVE:,.0f}"
URGENCY = (VIOLATED, NO_BOUND, HOLDS)


class Mean(NamedTuple):
    """An expectation, with the names that its runs have in the sweep."""

    found: Expectation
    problem: str
    solver: str

    @property
    def remark(self) -> str:
        reason = self.found.judgement.reason.removeprefix("not judged: ")
        return f"{self.found.theorem} for {self.solver} on {self.problem}: {reason}"

    @property
    def cells(self) -> list[str]:
        judged = self.found.judgement
        ratio = "-" if math.isnan(judged.worst_ratio) else f"{judged.worst_ratio:.3g}"
        names = self.problem, self.solver, self.found.theorem
        evidence = evidence_text(judged.log10_evidence)
        return [*names, f"{judged.repeats:,}", ratio, evidence, judged.verdict]


def means_of(expectations: Sequence[Expectation], labels: Labels) -> list[Mean]:
    seeds = len({found.config["seed"] for found in expectations}) > 1
    means = []
    for found in worth_telling(expectations):
        run, seed = found.run_ids[0], f" seed={found.config['seed']}" * seeds
        means.append(Mean(found, labels.problem(run) + seed, labels.solver(run)))
    return means


def most_urgent(means: Sequence[Mean], most: int) -> Sequence[Mean]:
    """All in their order, if there is room."""
    if len(means) <= most:
        return means
    return sorted(means, key=lambda mean: URGENCY.index(mean.found.verdict))[:most]


def tally(means: Iterable[Mean]) -> str:
    counts = Counter(mean.found.verdict for mean in means)
    return ", ".join(f"{counts[word]:,} {word}" for word in URGENCY if word in counts)


def remarks(means: Iterable[Mean], verdict: str) -> list[str]:
    """Why some got that verdict. Those whose reasons differ only in numbers share a line."""
    alike: dict[tuple[str, str], list[Mean]] = {}
    for mean in means:
        if mean.found.verdict == verdict:
            whose = mean.solver if verdict == VIOLATED else ""
            alike.setdefault((whose, without_numbers(mean.found.judgement.reason)), []).append(mean)
    groups = list(alike.values())
    lines = [
        first.remark + f" (and {len(others):,} more like it)" * bool(others)
        for first, *others in groups[:MAX_LINES]
    ]
    if rest := sum(map(len, groups[MAX_LINES:])):
        lines.append(f"{rest:,} more; `optbench export expectations` has every reason")
    return lines
