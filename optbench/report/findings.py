"""What the data say, in sentences."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ..store.record import Record
from ..store.results import StoredRuns
from ..theory.audit import NO_BOUND, VIOLATED
from ..theory.predictions.agreement import (
    AGREES,
    FASTER,
    NO_PREDICTION,
    SLOWER,
    TOLERANCE,
    TOO_SHORT,
)
from . import means, ranking_text
from .agreement import explanations
from .entries import Entry, collection_of
from .figures.conditioning import one_for_each_method, slopes
from .phrases import counted, listed
from .ranking import Ranking, grouped, rankings_of
from .study import Study

TIGHT, LOOSE = 0.99, 0.1
MAX_LINES, MAX_WINNERS = 5, 24
AGREEMENTS = {
    AGREES: "agreed with it",
    FASTER: "ran faster",
    SLOWER: "ran slower",
    TOO_SHORT: "ended too soon to tell",
}
ENDINGS = {
    "converged": "converged",
    "finished": "ended as planned",
    "max_iter": "used the whole budget",
    "diverged": "diverged",
    "stalled": "stalled",
    "timeout": "ran out of time",
    "failed": "failed",
    "skipped": "skipped",
}


class Finding(NamedTuple):
    topic: str
    text: str
    alarm: bool = False


def findings_of(study: Study) -> list[Finding]:
    """All but the rankings, which have a place of their own on the page and in MLflow."""
    sources = (_predictions, _theory, _divergence, _limits)
    details = [finding for source in sources for finding in source(study)]
    if not study.sample:
        return [*_overview(study), *left_out(study.results), *_trouble(study), *details]
    # Verdicts and failures are left to overall.py, which counts them among all the runs.
    first = Finding("Overview", f"In the sample, {next(_overview(study)).text}")
    return [first, *(own._replace(topic=f"{own.topic} in the sample") for own in details)]


def endings_text(counts: Mapping[str, int]) -> str:
    endings = [f"{counts[end]:,} {words}" for end, words in ENDINGS.items() if end in counts]
    return listed(endings, len(ENDINGS))


def _overview(study: Study) -> Iterator[Finding]:
    runs, verdicts = study.runs, study.ran.verdict.value_counts()
    endings = endings_text(runs.status.value_counts())
    problems = len({entry.case for entry in runs.entry})
    scope = f"{counted(runs.algorithm.nunique(), 'method')} on {counted(problems, 'problem')}"
    yield Finding("Overview", f"{counted(len(runs), 'run')} of {scope}: {endings}.")
    if VIOLATED not in [*verdicts.index, *(mean.found.verdict for mean in study.means)]:
        held = verdicts.get("holds", 0)
        text = f"No bound was broken. A guarantee applied, and held, in {counted(held, 'run')}."
        if held or not study.means:
            yield Finding("Overview", text if held else "No guarantee applied to any run.")
    if study.means:
        text = f"{means.TITLE}, judged over the repeats: {means.tally(study.means)}."
        yield Finding("Overview", text)


def left_out(results: StoredRuns) -> Iterator[Finding]:
    if older := results.superseded:
        text = (
            f"Left out: {counted(older, 'run')} with the config of a newer one, but other code or "
            "files."
        )
        yield Finding("Overview", text)
    if missing := len(results.absent):
        lacking = counted(missing, "planned run")
        text = f"Incomplete: the store lacks {lacking}. Run the sweep again."
        yield Finding("Overview", text, alarm=True)


def _trouble(study: Study) -> Iterator[Finding]:
    runs, checks = study.runs, study.checks
    broken = checks[checks.verdict == "violated"].join(runs[["solver", "case"]], on="run_id")
    for theorem, group in broken.groupby("theorem", sort=False):
        first = group.iloc[0]
        yield Finding(
            "Broken bounds",
            f"{theorem} ({first.statement}) was violated in {counted(len(group), 'run')}, such as "
            f"{first.solver} on {first.case} {first.reason}.",
            True,
        )
    for line in means.remarks(study.means, VIOLATED):
        yield Finding("Broken bounds", f"Violated in expectation: {line}.", True)
    failures = list(runs[runs.status == "failed"].groupby("reason", sort=False))
    for reason, group in failures[:MAX_LINES]:
        yield Finding(
            "Failures",
            f"{listed(group.solver, 3)} raised on {listed(group.case, 3)}: {reason}.",
            True,
        )
    if len(failures) > MAX_LINES:
        yield Finding("Failures", "More failures are in the table of runs.", True)
    for solver, group in runs[runs.false_claim].groupby("solver", sort=False):
        text = f"{solver} claimed success on {listed(group.case)}, but its residuals disagree."
        yield Finding("False claims", text, True)


def by_family(rankings: list[Ranking]) -> Iterator[Finding]:
    """The winner over several families need not be the winner on each."""
    files = collection_of(entry for ranking in rankings for entry in ranking.entries)
    parts: list[list[Entry]] = []
    for ranking in rankings:
        families = grouped(ranking.entries, lambda e: "" if e.family in files else e.family)
        if len(families) > 1:
            parts += families.values()
    for part in parts[:MAX_WINNERS]:
        for ranking in rankings_of(part):
            decided = ranking_text.budget_decided(ranking)
            remark = ranking_text.budget_remark(ranking) if decided else ""
            yield Finding("By problem", f"{ranking_text.outcome(ranking)} {remark}".rstrip())
    if len(parts) > MAX_WINNERS:
        yield Finding("By problem", "Filter by problem to see the others.")


def _predictions(study: Study) -> Iterator[Finding]:
    fields = [
        "run_id",
        "solver",
        "case",
        "seed",
        "agreement",
        "agreement_reason",
        "iterations_needed",
    ]
    runs = study.drawn.loc[study.drawn.status != "failed", fields]
    counts, seeds = runs.agreement.value_counts(), runs.seed.nunique() > 1
    if predicted := len(runs) - counts.get(NO_PREDICTION, 0):
        parts = (f"{counts[word]:,} {text}" for word, text in AGREEMENTS.items() if word in counts)
        yield Finding(
            "Predictions",
            f"Of {counted(predicted, 'run')} with a prediction, {listed(parts)}. A linear rate "
            f"agrees if its logarithm is within {TOLERANCE:.0%} of the prediction's.",
        )

    def name(run: Record) -> str:
        return f"{run['solver']} on {run['case']}" + (f" seed={run['seed']}" if seeds else "")

    records = runs[runs.agreement != AGREES].to_dict("records")
    for word in (SLOWER, FASTER, TOO_SHORT, NO_PREDICTION):
        for line in explanations(records, word, name):
            yield Finding("Predictions", f"{word.replace('_', ' ').capitalize()}: {line}.")


def _theory(study: Study) -> Iterator[Finding]:
    checks = study.checks[study.checks.kind != "certificate"]
    intact = checks[~checks.theorem.isin(checks[checks.verdict == "violated"].theorem)]
    # A run that has hardly left its start is close to any bound.
    gaps = {run: np.abs(curve.get("gap", curve["k"])) for run, curve in study.curves.items()}
    idle = [run for run, gap in gaps.items() if 0.9 * gap[0] <= gap[-1] <= 1.1 * gap[0]]
    intact = intact[~intact.run_id.isin(idle)]
    closest = intact.groupby("theorem", sort=False).worst_ratio.max().dropna()
    if len(tight := closest[closest >= TIGHT]):
        yield Finding("Theory", f"Tight: some run came within 1% of {listed(tight.index, 12)}.")
    if len(loose := closest[closest < LOOSE].sort_values(kind="stable")):
        names = (f"{name} (at most {max(ratio, 0):.2g} of it)" for name, ratio in loose.items())
        yield Finding("Theory", f"Loose here: every run stayed far inside {listed(names, 8)}.")
    both = study.drawn[["rate_empirical", "rate_guaranteed"]]
    if len(both := both[((both > 0) & (both < 1)).all(axis=1)]):
        speed = np.log(both.rate_empirical) / np.log(both.rate_guaranteed)
        text = (
            f"Of {counted(len(both), 'run')} with a measured and a guaranteed linear rate, "
            f"{(speed > 1 + TOLERANCE).sum():,} beat the guarantee, which is a worst case"
        )
        most = f", by a factor of up to {speed.max():.3g} in log(rate)."
        yield Finding("Theory", text + (most if speed.max() > 1 + TOLERANCE else "."))
    for shape, fits in list(slopes(study).groupby("shape", sort=False))[:3]:
        fits = one_for_each_method(fits)
        powers = (f"kappa^{fit.slope:.2f} for {fit.solver}" for fit in fits.itertuples())
        yield Finding("Theory", f"On {shape}, iterations grow as {listed(powers, 6)}.")


def _divergence(study: Study) -> Iterator[Finding]:
    lost = study.runs[study.runs.status == "diverged"]
    groups = list(lost.groupby("scheme", sort=False))
    for scheme, group in groups[: 2 * MAX_LINES]:
        steps = "" if (group.step == "auto").all() else f" at step {listed(group.step)}"
        text = f"{scheme} diverged{steps} on {listed(group.family)} ({counted(len(group), 'run')})."
        yield Finding("What diverged", text)
    if others := [scheme for scheme, _ in groups[2 * MAX_LINES :]]:
        yield Finding("What diverged", f"So did {listed(others, 12)}.")


def _limits(study: Study) -> Iterator[Finding]:
    runs = study.drawn
    for line in means.remarks(study.means, NO_BOUND):
        yield Finding("Limits", f"Not judged: {line}.")
    if len(blind := runs[runs.f_star.isna()]):
        text = (
            f"No optimum is known for {listed(blind.family)}, so residuals are shown and no "
            "theorem that needs one is judged."
        )
        yield Finding("Limits", text)
    for note, group in list(runs[runs.note != ""].groupby("note", sort=False))[:MAX_LINES]:
        yield Finding("Limits", f"{listed(group.family)}: {note}.")
    if len(local := runs[runs.L.isna() & runs.step_times_L.notna()]):
        text = (
            f"{listed(local.family)}: without a global constant, L in a step means the largest "
            "eigenvalue of the Hessian at x*."
        )
        yield Finding("Limits", text)
    skipped = study.runs[study.runs.status == "skipped"].reason
    if len(skipped):
        yield Finding("Limits", f"Skipped: {listed(skipped, 2 * MAX_LINES)}.")
