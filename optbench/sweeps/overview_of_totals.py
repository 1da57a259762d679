"""What MLflow shows of a large sweep: its totals, and a child for each group of runs."""

import math
from collections import Counter

from ..report import totals_text
from ..store.store import Manifest, Store
from ..store.totals import ANY, RATES, Group, Totals, totals_of
from ..theory.audit import HOLDS, NO_BOUND, VIOLATED
from ..tracking.entities import Child, params_of
from ..tracking.grid import MAX_NAME, grid_of
from ..tracking.overview import Overview, Section, note_of, why_totals

MAX_ROWS = 12  # of the table in the description
ENDINGS = ("converged", "diverged", "failed", "skipped")


def fill_with_totals(overview: Overview, store: Store, manifest: Manifest) -> None:
    totals = totals_of(store, manifest.run_ids)
    if totals.runs == len(manifest.run_ids):  # part of a grid would pass for the whole
        overview.grid = grid_of(group.config for group in totals.groups)
    whole = Group({}, "")
    for group in totals.groups:
        whole.merge(group)
    overview.metrics = _counts(whole) | {"runs_claiming_falsely": float(totals.false_claims)}
    overview.note = note_of(manifest.description, _sections(totals))
    named = zip(totals_text.names_of(totals), totals.groups, strict=True)
    overview.groups = [_child(f"{solver} on {problem}", own) for (problem, solver), own in named]


def _sections(totals: Totals) -> list[Section]:
    lines = [
        f"{why_totals()}. Each child sums up the runs of one configuration.",
        f"A param of {ANY} differs among a child's runs." * bool(totals.summed_over),
        f"Endings: {totals_text.counted(totals.count('status'))}." * bool(totals.runs),
    ]
    for label, name in (("Verdicts", "verdict"), ("In expectation", "expectation")):
        if counts := totals.count(name):
            lines.append(f"{label}: {totals_text.counted(counts)}.")
    if totals.false_claims:
        lines.append(f"False claims of success: {totals.false_claims:,}.")
    few = totals.coarsened(MAX_ROWS)
    rows = [[cell or "-" for cell in row] for row in totals_text.rows_of(few)]
    return [
        Section("Totals only", list(filter(None, lines))),
        Section("By configuration", [f"{totals_text.note_of(few)}."], [totals_text.HEADER, *rows]),
    ]


def _counts(group: Group) -> dict[str, float]:
    statuses = Counter(dict.fromkeys(ENDINGS, 0))
    statuses.update(group.counts["status"])
    counts = {
        "runs": group.runs,
        **{f"runs_{status}": count for status, count in sorted(statuses.items())},
        "runs_violating_a_bound": group.counts["verdict"][VIOLATED],
    }
    if on_means := group.counts["expectation"]:
        counts |= {f"expectations_{word}": on_means[word] for word in (HOLDS, VIOLATED, NO_BOUND)}
    return {name: float(count) for name, count in counts.items()}


def _child(name: str, group: Group) -> Child:
    means = {key: group.spreads[key].mean for key in ("iterations", "seconds")}
    means |= {key: group.rate(key) for key in RATES}
    # To 12 digits, since the last ones depend on the order of the runs in the store.
    metrics = _counts(group) | {
        f"mean_{key}": float(f"{mean:.12g}") for key, mean in means.items() if math.isfinite(mean)
    }
    judged = group.counts["verdict"] + group.counts["expectation"]
    tags = {"verdict": VIOLATED} if judged[VIOLATED] else {}
    for key, tag in (("status", "statuses"), ("verdict", "verdicts"), ("agreement", "agreements")):
        if counts := group.counts[key]:
            tags[tag] = totals_text.counted(Counter(dict(sorted(counts.items()))))
    return Child(
        f"{name[:MAX_NAME]} [runs: {group.runs:,}]",
        tags,
        params_of(group.config)[0],
        [(key, value, 0) for key, value in metrics.items()],
    )
