"""The findings and the tables of a large sweep that cover all its runs, in constant memory."""

import json
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd
import pyarrow.compute as pc

from ..store.frames import flat_checks
from ..store.labels import run_name, titles
from ..store.record import Record
from ..store.results import StoredRuns
from ..store.totals import ANY, RATES, Group, Totals, totals_of, trouble_of
from ..theory.audit import HOLDS, NO_BOUND, VIOLATED
from ..theory.predictions.agreement import NO_PREDICTION
from ..theory.proofs import theorem as proved
from . import means, tables, totals_text
from .agreement import WORDS
from .findings import AGREEMENTS, ENDINGS, MAX_LINES, Finding, endings_text, left_out
from .formats import Table
from .phrases import counted, listed

TROUBLE = ("config", "status", "verdict", "false_claim", "reason", "checks")


class Overall(NamedTuple):
    findings: list[Finding]  # the alarms first
    tables: list[Table]


@dataclass
class _Theorem:
    statement: str
    runs: int = 0
    violated: int = 0
    largest: float = math.nan
    example: tuple[str, str] = ("", "")  # the first run that violated it, and how


def overall_of(results: StoredRuns) -> Overall:
    totals, theorems = totals_of(results.store, results.ids), _theorems(results)
    found = {run["run_id"]: run for run in results.store.rows(totals.troubled, TROUBLE)}
    troubled = [found[run] for run in totals.troubled]
    findings = [
        *_broken(results, totals, theorems),
        *_other_trouble(totals, troubled),
        *_overview(totals),
        *left_out(results),
    ]
    made = [_troubled(totals, troubled), _totals(totals), *_by_name(totals), _held(theorems)]
    return Overall(findings, [table for table in made if len(table.frame)])


def _theorems(results: StoredRuns) -> dict[str, _Theorem]:
    theorems: dict[str, _Theorem] = {}
    broken = pc.field("verdict") == VIOLATED
    judged = (pc.field("applies") & (pc.field("kind") != "expectation")) | broken
    sums = [([], "count_all"), ("worst_ratio", "max"), ("statement", "min"), ("statement", "max")]
    for _, piece in results.pieces(["run_id", "checks"]):
        checks = flat_checks(piece).filter(judged)
        for row in checks.group_by("theorem", use_threads=False).aggregate(sums).to_pylist():
            own = theorems.setdefault(row["theorem"], _Theorem(row["statement_min"]))
            own.runs += row["count_all"]
            if (ratio := row["worst_ratio_max"]) is not None and not ratio <= own.largest:
                own.largest = own.largest if math.isnan(ratio) else ratio
            if row["theorem"] == proved.NAME:
                own.statement = proved.STATEMENT
            elif {row["statement_min"], row["statement_max"]} != {own.statement}:
                own.statement = "its statement differs among the runs"
        for row in checks.filter(broken).select(["theorem", "run_id", "reason"]).to_pylist():
            own = theorems[row["theorem"]]
            own.example = own.example if own.violated else (row["run_id"], row["reason"])
            own.violated += 1
    return dict(sorted(theorems.items()))


def _broken(
    results: StoredRuns, totals: Totals, theorems: dict[str, _Theorem]
) -> Iterator[Finding]:
    for name, theorem in theorems.items():
        if theorem.violated:
            run, reason = theorem.example
            text = (
                f"{name} ({theorem.statement}) was violated in {counted(theorem.violated, 'run')}, "
                f"such as {run_name(results.provenance(run)['config'])} {reason}."
            )
            yield Finding("Broken bounds", text, True)
    for line in totals_text.broken_means(totals, MAX_LINES):
        yield Finding("Broken bounds", f"Violated in expectation: {line}.", True)


def _other_trouble(totals: Totals, troubled: list[Record]) -> Iterator[Finding]:
    failed = totals.count("status")["failed"]
    for kind, topic, count, verb in (
        ("failed", "Failures", failed, "raised"),
        ("false_claim", "False claims", totals.false_claims, "claimed success falsely"),
    ):
        if count:
            first = next((run for run in troubled if trouble_of(run) == kind), None)
            example = f", such as {_name(first)}: {first['reason']}" if first else ""
            yield Finding(topic, f"{counted(count, 'run')} {verb}{example}.", True)


def _overview(totals: Totals) -> Iterator[Finding]:
    verdicts, on_means = totals.count("verdict"), totals.count("expectation")
    lines = [f"{counted(totals.runs, 'run')}: {endings_text(totals.count('status'))}."]
    if verdicts:
        intact = not (verdicts[VIOLATED] or on_means[VIOLATED])
        lines.append(
            "No bound was broken. " * intact + f"Verdicts: {totals_text.counted(verdicts)}."
        )
    if on_means:
        lines.append(f"{means.TITLE}, judged over the repeats: {totals_text.counted(on_means)}.")
    words = totals.count("agreement")
    if predicted := words.total() - words[NO_PREDICTION]:
        parts = (f"{words[word]:,} {text}" for word, text in AGREEMENTS.items() if words[word])
        lines.append(f"Of {counted(predicted, 'run')} with a prediction, {listed(parts)}.")
    yield from (Finding("Overview", line) for line in lines)


def _name(run: Record) -> str:
    return run_name(json.loads(run["config"]))


def _troubled(totals: Totals, troubled: list[Record]) -> Table:
    def reason(run: Record) -> str:
        broken = [check for check in run["checks"] if check["verdict"] == VIOLATED]
        return "; ".join(f"{c['theorem']} {c['reason']}" for c in broken) or run["reason"]

    rows = [
        (trouble_of(run).replace("_", " "), run["run_id"], _name(run), reason(run))
        for run in troubled
    ]
    caption = (
        f"{counted(totals.in_trouble, 'run')} broke a bound, claimed success falsely or raised."
    )
    if len(rows) < totals.in_trouble:
        caption += f" These are the first {len(rows):,}; `optbench export` has every run."
    frame = pd.DataFrame(rows, columns=["trouble", "run id", "run", "reason"])
    return Table("troubled", "Runs in trouble", caption, frame)


def _totals(totals: Totals) -> Table:
    def row(group: Group) -> dict[str, float]:
        counts, steps = group.counts, group.spreads["iterations"]
        return {
            "runs": group.runs,
            **{word.replace("_", " "): counts["verdict"][word] for word in (VIOLATED, HOLDS)},
            **{f"means: {word}": counts["expectation"][word] for word in (VIOLATED, HOLDS)},
            **{status: counts["status"][status] for status in ENDINGS},
            "mean iterations": steps.mean,
            "fewest": steps.low if steps.count else math.nan,
            "most": steps.high if steps.count else math.nan,
            "mean seconds": group.spreads["seconds"].mean,
            **dict(zip(("measured rate", "predicted rate"), map(group.rate, RATES), strict=True)),
            **{word.replace("_", " "): counts["agreement"][word] for word in WORDS},
        }

    rows = [
        {"problem": problem, "method": method} | row(group)
        for (problem, method), group in totals_text.named(totals)
    ]
    frame = pd.DataFrame(rows).astype({"fewest": "Int64", "most": "Int64"})
    always = ("problem", "method", VIOLATED, HOLDS, "converged", "failed")
    said = [name for name in frame if name in always or frame[name].fillna(0).any()]
    return Table("totals", "Totals", f"{totals_text.note_of(totals)}.", frame[said])


def _by_name(totals: Totals) -> list[Table]:
    configs = {group.first_run: group.config for group in totals.groups}
    problems, methods = titles(configs, "problem"), titles(configs, "method")
    sums: dict[tuple[str, str], Counter[str]] = {}
    for group in totals.groups:
        problem = problems[group.first_run]
        own = sums.setdefault(
            ("files" if problem == ANY else problem, methods[group.first_run]), Counter()
        )
        for name in ("status", "verdict", "agreement"):
            own.update(group.counts[name])
        own.update(runs=group.runs, ran=group.counts["verdict"].total())

    def frame(runs: str, words: tuple[str, ...]) -> pd.DataFrame:
        rows = [
            [*names, *(own[word] for word in (runs, *words))]
            for names, own in sums.items()
            if own[runs]
        ]
        header = ["problem", "method", "runs", *(word.replace("_", " ") for word in words)]
        return pd.DataFrame(rows, columns=header)

    return [
        Table(*tables.VERDICTS, frame("runs", (HOLDS, VIOLATED, NO_BOUND, *tables.STATUSES))),
        Table(*tables.AGREEMENT, frame("ran", WORDS)),
    ]


def _held(theorems: dict[str, _Theorem]) -> Table:
    rows = [(name, t.statement, t.runs, t.violated, t.largest) for name, t in theorems.items()]
    header = ["theorem", "statement", "runs", "violated", "largest ratio"]
    return Table(*tables.THEOREMS, pd.DataFrame(rows, columns=header))
