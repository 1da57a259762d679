"""The report's tables."""

import pandas as pd

from ..theory.proofs import theorem as proved
from . import means, scorecard
from .agreement import WORDS
from .formats import Table
from .ranking import COSTS, PENALTY, SHIFTS, Ranking
from .ranking_text import rule
from .study import Study

NAMES = (
    *("troubled", "totals", "verdicts", "agreement", "theorems", "expectations", "solvers"),
    *(*scorecard.NAMES, "runs"),
)
STATUSES = ("converged", "diverged", "failed", "skipped")
# The name, the title and the caption of the tables that a large sweep has of all its runs.
VERDICTS = "verdicts", "Verdicts", "A run holds if a guarantee applied and nothing was broken."
AGREEMENT = (
    "agreement",
    "Agreement with the predictions",
    "Each run's measured rate, against the rate predicted for its own instance.",
)
THEOREMS = (
    "theorems",
    "Theorems",
    "The runs to which each theorem applied, and their worst ratio of measured to bound. "
    "e_k is ||x_k - x*||, D_k is f(x_k) - f*, and R is e_0.",
)


def tables_of(study: Study) -> list[Table]:
    """For files, which have no caption: a sample's say so in a column."""
    tables = [*summaries_of(study), *ranked_tables(study.rankings), _runs(study)]
    for table in tables:
        if study.sample:
            table.frame["sample"] = study.sample.share
    return tables


def summaries_of(study: Study) -> list[Table]:
    counts = [] if study.sample else [_verdicts(study), _agreement(study), _theorems(study)]
    return [table for table in [*counts, _expectations(study)] if len(table.frame)]


def _verdicts(study: Study) -> Table:
    runs = study.runs
    ran = runs.status != "skipped"
    verdicts = {
        verdict.replace("_", " "): ran & (runs.verdict == verdict)
        for verdict in ("holds", "violated", "no_bound")
    }
    statuses = {status: runs.status == status for status in STATUSES}
    counts = pd.DataFrame({"runs": 1, **verdicts, **statuses})
    keys = [runs.family.rename("problem"), runs.algorithm.rename("method")]
    totals = counts.groupby(keys, sort=False).sum().reset_index()
    return Table(*VERDICTS, totals)


def _agreement(study: Study) -> Table:
    runs = study.ran
    counts = pd.DataFrame(
        {"runs": 1, **{word.replace("_", " "): runs.agreement == word for word in WORDS}}
    )
    keys = [runs.family.rename("problem"), runs.algorithm.rename("method")]
    totals = counts.groupby(keys, sort=False).sum().reset_index()
    return Table(*AGREEMENT, totals)


def _theorems(study: Study) -> Table:
    checks = study.checks[study.checks.applies & (study.checks.kind != "expectation")]
    # Each run's statement has its own numbers, which would give each a row.
    statements = checks.statement.mask(checks.theorem == proved.NAME, proved.STATEMENT)
    checks = checks.assign(statement=statements)
    groups = checks.assign(broken=checks.verdict == "violated").groupby(["theorem", "statement"])
    frame = pd.DataFrame(
        {
            "runs": groups.size(),
            "violated": groups.broken.sum(),
            "largest ratio": groups.worst_ratio.max(),
            "median ratio": groups.worst_ratio.median(),
        }
    )
    return Table(*THEOREMS, frame.reset_index())


def _expectations(study: Study) -> Table:
    rows = [
        [
            *(mean.problem, mean.solver, mean.found.theorem, judged.repeats),
            *(judged.worst_ratio, judged.evidence, judged.verdict, judged.reason),
        ]
        for mean in study.means
        for judged in [mean.found.judgement]
    ]
    caption = f"Each is {means.RULE}. The ratio is the largest at any iteration after the start."
    frame = pd.DataFrame(rows, columns=[*means.HEADER, "reason"])
    return Table("expectations", means.TITLE, caption, frame)


def ranked_tables(rankings: list[Ranking]) -> list[Table]:
    scores = [
        Table(
            score.name, score.title, score.caption, pd.DataFrame(score.rows, columns=score.header)
        )
        for score in scorecard.scores_of(rankings)
    ]
    return [*solvers_of(rankings), *scores]


def solvers_of(rankings: list[Ranking]) -> list[Table]:
    """One table, or none if nothing is ranked."""
    if not rankings:
        return []
    rows = [
        {
            "problems": ranking.title,
            "solver": row.solver,
            "solved": row.solved,
            "of": len(row.entries),
            "success %": 100 * row.solved / len(row.entries),
            **{name: row.means[cost] for cost, name in COSTS.items()},
            "false claims": sum(entry.false_claim for entry in row.entries),
            "out of budget": len(row.capped),
            "rank": row.rank,
            "ranked by": rule(ranking),
        }
        for ranking in rankings
        for row in ranking.standings
    ]
    caption = (
        f"Costs are shifted geometric means (shift {SHIFTS['k']:g}; for seconds, "
        f"{SHIFTS['seconds']:g}) over instances on which the same solvers ran in one setting. "
        "A failure is "
        f"charged {PENALTY:g} times the most that any run there spent. Oracle calls are values, "
        "gradients and Hessians alike, and leave out projections and linear solves. A false claim "
        "is a success that the residuals refute."
    )
    frame = pd.DataFrame(rows).astype({"rank": "Int64"})
    return [Table("solvers", "Success rates and costs", caption, frame)]


def _runs(study: Study) -> Table:
    runs = study.runs
    frame = pd.DataFrame(
        {
            "problem": runs.case,
            "solver": runs.solver,
            "seed": runs.seed,
            **({"repeat": runs["repeat"]} if study.repeated else {}),
            "status": runs.status,
            "iterations": runs.iterations,
            "solver iterations": runs.solver_iterations,
            "gap": runs.gap,
            "regime": runs.regime,
            "measured rate": runs.rate.str.strip("-"),
            "predicted rate": runs.rate_predicted,
            "predicted exponent": runs.exponent_predicted,
            "predicted order": runs.order_predicted,
            "agreement": runs.agreement,
            "guaranteed rate": runs.rate_guaranteed,
            "proved rate": runs.rate_proved,
            "verdict": runs.verdict,
        }
    )
    return Table("runs", "Runs", "", frame)
