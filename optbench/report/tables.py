"""The report's tables."""

import pandas as pd

from .contests import PENALTY, SHIFTS
from .formats import Table
from .study import COSTS, Study

NAMES = ("verdicts", "theorems", "solvers", "runs")


def tables_of(study: Study) -> list[Table]:
    tables = [_verdicts(study), _theorems(study), _solvers(study), _runs(study)]
    return [table for table in tables if len(table.frame)]


def _verdicts(study: Study) -> Table:
    runs = study.runs
    ran = runs.status != "skipped"
    counts = pd.DataFrame(
        {
            "runs": 1,
            **{
                v.replace("_", " "): ran & (runs.verdict == v)
                for v in ("holds", "violated", "no_bound")
            },
            **{
                status: runs.status == status
                for status in ("converged", "diverged", "failed", "skipped")
            },
        }
    )
    keys = [runs.family.rename("problem"), runs.algorithm.rename("method")]
    caption = "A run holds if a guarantee applied and nothing was broken."
    return Table(
        "verdicts", "Verdicts", caption, counts.groupby(keys, sort=False).sum().reset_index()
    )


def _theorems(study: Study) -> Table:
    checks = study.checks[study.checks.applies]
    groups = checks.assign(broken=checks.verdict == "violated").groupby(["theorem", "statement"])
    frame = pd.DataFrame({
        "runs": groups.size(), "violated": groups.broken.sum(),
        "largest ratio": groups.worst_ratio.max(), "median ratio": groups.worst_ratio.median(),
    })  # fmt: skip
    caption = (
        "The runs to which each theorem applied, and their worst ratio of measured to bound. "
        "e_k is ||x_k - x*||, D_k is f(x_k) - f*, and R is e_0."
    )
    return Table("theorems", "Theorems", caption, frame.reset_index())


def _solvers(study: Study) -> Table:
    frames = []
    for contest in study.contests:
        groups = contest.runs.groupby("solver", sort=False)
        frame = pd.DataFrame(
            {
                "solved": groups.solved.sum(),
                "of": groups.size(),
                "success %": 100 * groups.solved.mean(),
                **{name: contest.means(cost) for cost, name in COSTS.items()},
                "false claims": groups.false_claim.sum(),
            }
        )
        frame = frame.sort_values(
            ["solved", "oracle calls"], ascending=[False, True], kind="stable"
        )
        frame = frame.rename_axis("solver").reset_index()
        frame.insert(0, "problems", contest.title)
        frames.append(frame)
    caption = (
        f"Costs are shifted geometric means (shift {SHIFTS['k']:g}; for seconds, "
        f"{SHIFTS['seconds']:g}) over instances on which the same solvers ran. A failure is "
        f"charged {PENALTY:g} times the most that any run there spent. Oracle calls are values, "
        "gradients and Hessians alike, and leave out projections and linear solves. A false claim "
        "is a success that the residuals refute."
    )
    frame = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
    return Table("solvers", "Success rates and costs", caption, frame)


def _runs(study: Study) -> Table:
    runs = study.runs
    frame = pd.DataFrame({
        "problem": runs.case, "solver": runs.solver, "seed": runs.seed, "status": runs.status,
        "iterations": runs.iterations, "gap": runs.gap, "regime": runs.regime,
        "measured rate": runs.rate.str.strip("-"),
        "predicted rate": runs.rate_theory, "verdict": runs.verdict,
    })  # fmt: skip
    return Table("runs", "Runs", "", frame)
