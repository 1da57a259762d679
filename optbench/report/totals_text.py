"""The totals of a large sweep in words. The terminal reads these, so they do without pandas."""

from collections import Counter

from ..store.labels import Labels, factor_text, run_name
from ..store.totals import RATES, Group, Totals
from ..theory.audit import HOLDS, NO_BOUND, VIOLATED
from ..theory.predictions.agreement import AGREES, NO_PREDICTION

HEADER = (
    *("problem", "method", "converged", "others", "iterations"),
    *("measured rate", "predicted", "agreement", "verdict"),
)


def names_of(totals: Totals) -> list[tuple[str, str]]:
    """Each group's problem and method."""
    configs = {group.first_run: group.config for group in totals.groups}
    labels = Labels(configs)
    return [(labels.problem(run), labels.solver(run)) for run in configs]


def named(totals: Totals) -> list[tuple[tuple[str, str], Group]]:
    """The groups with their names, and those of a problem together."""
    pairs = list(zip(names_of(totals), totals.groups, strict=True))
    places = {name: at for at, name in enumerate(dict.fromkeys(names[0] for names, _ in pairs))}
    return sorted(pairs, key=lambda pair: places[pair[0][0]])


def rows_of(totals: Totals) -> list[list[str | None]]:
    """Cells under HEADER."""
    return [[*names, *_cells(group)] for names, group in named(totals)]


def broken_means(totals: Totals, most: int) -> list[str]:
    """The first bounds in expectation that were violated, and how many more."""
    lines = [
        f"{found.theorem} for {run_name(found.config)}: {found.judgement.reason}"
        for found in totals.broken_means[:most]
    ]
    if rest := totals.count("expectation")[VIOLATED] - len(lines):
        lines.append(f"{rest:,} more; `optbench export expectations` has all")
    return lines


def note_of(totals: Totals) -> str:
    over = ", ".join([*totals.summed_over, "seeds"]) + " and repeats"
    return (
        f"{totals.runs:,} runs, counted over {over}. Iterations are the mean and the range of the "
        "converged runs; rates are geometric means of the linear ones"
    )


def counted(counts: Counter[str]) -> str:
    return ", ".join(f"{count:,} {word}" for word, count in counts.most_common() if count)


def _cells(group: Group) -> list[str | None]:
    statuses, words = group.counts["status"].copy(), group.counts["agreement"]
    converged, steps = statuses.pop("converged", 0), group.spreads["iterations"]
    predicted = words.total() - words[NO_PREDICTION]
    judged = [
        f"{group.counts[name][word]:,} {word}{remark}"
        for name, remark in (("verdict", ""), ("expectation", " in expectation"))
        for word in (VIOLATED, HOLDS)
        if group.counts[name][word]
    ]
    return [
        f"{converged:,} of {group.runs:,}",
        counted(statuses) or None,
        f"{steps.mean:,.1f} ({steps.low:,.0f} to {steps.high:,.0f})" if steps.count else None,
        *(factor_text(group.rate(name)) for name in RATES),
        f"{words[AGREES]:,} of {predicted:,} agree" if predicted else None,
        ", ".join(judged) or NO_BOUND,
    ]
