"""The table and the remarks that close a sweep."""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

from ..report import entries, means, totals_text
from ..report.agreement import explanations, tally
from ..store.expectations import expectations_of, verdicts_of
from ..store.labels import PREDICTION_FIELDS, Labels, run_name
from ..store.record import CONFIGURATION, Record
from ..store.store import Store
from ..store.totals import are_many, totals_of
from ..theory.audit import NO_BOUND, VIOLATED
from ..theory.predictions.agreement import FASTER, NO_PREDICTION, SLOWER, TOO_SHORT
from .run_table import MAX_ROWS, run_table
from .standings import print_rankings
from .terminal import cell, table

FEW_RUNS = 5  # with no more than these, every ending and missing prediction is explained
MAX_ALARMS = 20  # in a large sweep
FIELDS = (
    "config",
    *entries.FIELDS[1:],
    "reason",
    "gap",
    "regime",
    "rate_empirical",
    "exponent",
    "order",
    *PREDICTION_FIELDS,
    "agreement",
    "agreement_reason",
    "iterations_needed",
    "rate_theory",
    "rate_source",
    "verdict",
    "note",
    CONFIGURATION,
)


def summarise(
    store: Store, run_ids: Sequence[str], say_where: Callable[[], None] | None = None
) -> int:
    """Print the table, whatever needs attention, where the results are, and last the ranking.

    The exit status is 1 if a run raised.
    """
    if are_many(len(run_ids)):
        return _summarise_many(store, run_ids, say_where)
    found = _read(store, run_ids)
    runs = [found[run] for run in run_ids if run in found]
    done = [run for run in runs if run["status"] != "skipped"]
    configs = {run["run_id"]: run["config"] for run in runs}
    efforts = {
        run: entries.effort_of(columns, found[run], configs[run])
        for run, columns in store.traces(configs, entries.TRACED)
    }
    entered, labels = entries.entries_of(runs, configs, efforts), Labels(configs)
    expectations = expectations_of(store, (run["run_id"] for run in done if run[CONFIGURATION]))
    if done:
        shown = [entry for entry in entered if entry.status != "skipped"]
        print(run_table(shown, found, labels, verdicts_of(expectations)))
    if judged := means.means_of(expectations, labels):
        _print_means(judged)
    _remarks(store, runs, labels)
    statuses = Counter(run["status"] for run in runs)
    _print_counts(statuses, Counter(run["verdict"] for run in done))
    if judged:
        print(f"in expectation: {means.tally(judged)}")
    if done:
        print(f"against the predictions: {tally(run['agreement'] for run in done)}")
    if say_where:
        say_where()
    print_rankings(entered)
    return int("failed" in statuses)


def _summarise_many(
    store: Store, run_ids: Sequence[str], say_where: Callable[[], None] | None
) -> int:
    totals = totals_of(store, run_ids).coarsened(MAX_ROWS)
    print(table(totals_text.HEADER, totals_text.rows_of(totals)))
    print(f"({totals_text.note_of(totals)})")
    lines = _alarms(store, list(_read(store, totals.troubled[:MAX_ALARMS]).values()))
    if (rest := totals.in_trouble - MAX_ALARMS) > 0:
        lines.append(f"(and {rest:,} more runs in trouble; `optbench export` has every run)")
    broken = totals_text.broken_means(totals, FEW_RUNS)
    lines += [f"violated in expectation: {line}" for line in broken]
    skips = store.rows(filter(None, (group.first_skipped for group in totals.groups)), ["reason"])
    lines += list(dict.fromkeys(f"skipped: {run['reason']}" for run in skips))[:MAX_ALARMS]
    if lines:
        print("\n" + "\n".join(map(cell, lines)))
    statuses = totals.count("status")
    _print_counts(statuses, totals.count("verdict"))
    if totals.false_claims:
        print(f"false claims of success: {totals.false_claims:,}")
    if on_means := totals.count("expectation"):
        print(f"in expectation: {totals_text.counted(on_means)}")
    if words := totals.count("agreement"):
        print(f"against the predictions: {tally(words.elements())}")
    if say_where:
        say_where()
    return int("failed" in statuses)


def _read(store: Store, run_ids: Sequence[str]) -> dict[str, Record]:
    rows = store.rows(run_ids, FIELDS)
    return {row["run_id"]: row | {"config": json.loads(row["config"])} for row in rows}


def _print_counts(statuses: Counter[str], verdicts: Counter[str]) -> None:
    judged = f"; verdicts: {totals_text.counted(verdicts)}" if verdicts else ""
    print(f"\n{totals_text.counted(statuses)}{judged}")


def _print_means(judged: list[means.Mean]) -> None:
    print(f"\n{means.TITLE.lower()}: {means.RULE}")
    print(table(means.HEADER, (mean.cells for mean in means.most_urgent(judged, MAX_ROWS))))
    if len(judged) > MAX_ROWS:
        print(f"({MAX_ROWS} of {len(judged):,}; `optbench export expectations` has all)")
    for verdict, word in ((VIOLATED, VIOLATED), (NO_BOUND, "not judged")):
        for line in means.remarks(judged, verdict):
            print(cell(f"{word}: {line}"))


def _alarms(store: Store, runs: list[Record]) -> list[str]:
    broken = store.rows([run["run_id"] for run in runs if run["verdict"] == "violated"], ["checks"])
    checks = {row["run_id"]: row["checks"] for row in broken}
    alarms: dict[tuple[str, str], list[str]] = defaultdict(list)  # repeats share a line
    for run in runs:
        config, owner = run["config"], run[CONFIGURATION] or run["run_id"]
        for check in checks.get(run["run_id"], ()):
            if check["verdict"] == "violated":
                line = f"violated: {run_name(config)}: {check['theorem']} {check['reason']}"
                alarms[owner, check["theorem"]].append(line)
        if run["status"] == "failed" or run["false_claim"]:
            kind = "false claim" if run["false_claim"] else "failed"
            alarms[owner, run["reason"]].append(f"{kind}: {run_name(config)}: {run['reason']}")
    return [
        first + f" (and {len(rest):,} more like it)" * bool(rest)
        for first, *rest in alarms.values()
    ]


def _remarks(store: Store, runs: list[Record], labels: Labels) -> None:
    repeated = defaultdict[str, int](int)
    notes: dict[str, dict[str, None]] = defaultdict(dict)
    for run in runs:
        alarming = run["status"] == "failed" or run["false_claim"]
        worth_a_word = len(runs) <= FEW_RUNS and run["status"] != "converged"
        if not alarming and (run["status"] == "skipped" or worth_a_word):
            repeated[f"{run['status']}: {run['reason']}"] += 1
        if run["note"]:
            problem = labels.problem(run["run_id"], without=("stop.tol", "stop.metric"))
            notes[run["note"]][problem] = None
    lines = _alarms(store, runs)
    lines += [f"note: {', '.join(problems)}: {note}" for note, problems in notes.items()]
    lines += [text + (f" ({n} runs)" if n > 1 else "") for text, n in repeated.items()]
    lines += _about_agreement(runs, labels)
    if lines:
        print("\n" + "\n".join(map(cell, lines)))


def _about_agreement(runs: list[Record], labels: Labels) -> list[str]:
    ran = [run for run in runs if run["status"] not in ("skipped", "failed")]
    seeds = len({run["config"]["seed"] for run in ran}) > 1

    def name(run: Record) -> str:
        seed = f" seed={run['config']['seed']}" if seeds else ""
        return f"{labels.solver(run['run_id'])} on {labels.problem(run['run_id'])}{seed}"

    words = [SLOWER, FASTER, TOO_SHORT] + [NO_PREDICTION] * (len(runs) <= FEW_RUNS)
    return [f"{word}: {line}" for word in words for line in explanations(ran, word, name)]
