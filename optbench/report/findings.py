"""What the data say, in sentences."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from .contests import Contest, contests
from .figures.conditioning import one_for_each_method, slopes
from .study import COSTS, Study, ranked, step_text

TIGHT, LOOSE, AGREES = 0.99, 0.1, 0.05
MAX_LINES, MAX_WINNERS = 5, 24
ENDINGS = {
    "converged": "converged",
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
    sources = (_overview, _trouble, _winners, _theory, _divergence, _limits)
    return [finding for source in sources for finding in source(study)]


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _listed(names: Iterable[str], most: int = MAX_LINES) -> str:
    items = list(dict.fromkeys(names))
    items = items if len(items) <= most + 1 else [*items[:most], f"{len(items) - most:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _overview(study: Study) -> Iterator[Finding]:
    runs, verdicts = study.runs, study.ran.verdict.value_counts()
    counts = runs.status.value_counts()
    endings = [
        f"{counts[status]:,} {words}" for status, words in ENDINGS.items() if status in counts
    ]
    scope = (
        f"{_count(runs.algorithm.nunique(), 'method')} on {_count(runs.case.nunique(), 'problem')}"
    )
    yield Finding("Overview", f"{_count(len(runs), 'run')} of {scope}: {_listed(endings, 7)}.")
    if "violated" not in verdicts:
        held = verdicts.get("holds", 0)
        text = f"No bound was broken. A guarantee applied, and held, in {_count(held, 'run')}."
        yield Finding("Overview", text if held else "No guarantee applied to any run.")
    if older := study.results.superseded:
        text = (
            f"Left out: {_count(older, 'run')} with the config of a newer one, but other code or "
            "files."
        )
        yield Finding("Overview", text)
    if missing := len(study.results.missing):
        text = f"Incomplete: the store lacks {_count(missing, 'planned run')}. Run the sweep again."
        yield Finding("Overview", text, alarm=True)


def _trouble(study: Study) -> Iterator[Finding]:
    runs, checks = study.runs, study.checks
    broken = checks[checks.verdict == "violated"].join(runs[["solver", "case"]], on="run_id")
    for theorem, group in broken.groupby("theorem", sort=False):
        first = group.iloc[0]
        yield Finding(
            "Broken bounds",
            f"{theorem} ({first.statement}) was violated in {_count(len(group), 'run')}, such as "
            f"{first.solver} on {first.case} {first.reason}.",
            True,
        )
    failures = list(runs[runs.status == "failed"].groupby("reason", sort=False))
    for reason, group in failures[:MAX_LINES]:
        yield Finding(
            "Failures",
            f"{_listed(group.solver, 3)} raised on {_listed(group.case, 3)}: {reason}.",
            True,
        )
    if len(failures) > MAX_LINES:
        yield Finding("Failures", "More failures are in the table of runs.", True)
    for solver, group in runs[runs.false_claim].groupby("solver", sort=False):
        text = f"{solver} claimed success on {_listed(group.case)}, but its residuals disagree."
        yield Finding("False claims", text, True)


def _winners(study: Study) -> Iterator[Finding]:
    runs = study.runs
    is_file = runs.problem == "file"
    # A collection of files is one family.
    names = runs.family.mask(is_file, "") if runs.family[is_file].nunique() > 3 else runs.family
    families = list(runs.groupby(names, sort=False))
    for _, runs in families[:MAX_WINNERS]:
        found = contests(runs)
        # Where methods met, and not only the steps of one.
        found.sort(
            key=lambda c: (-min(c.runs.algorithm.nunique(), 2), -min(c.runs.solver.nunique(), 2))
        )
        rivals = [contest for contest in found[1:2] if contest.runs.solver.nunique() > 1]
        yield from (Finding("What won", _winner(contest)) for contest in found[:1] + rivals)
    if len(families) > MAX_WINNERS:
        yield Finding("What won", "The table of success rates covers the other problems.")


def _winner(contest: Contest) -> str:
    runs, place = contest.runs, f"On {contest.title}"
    if not runs.solved.any():
        alive = runs[~runs.status.isin(["diverged", "failed", "skipped"]) & runs.kkt.notna()]
        if alive.empty:
            return f"{place}, nothing won: every run diverged or failed."
        if (alive := alive[~alive.point.isin(["saddle", "maximum"])]).empty:
            return f"{place}, nothing won: no run that came to rest did so at a minimum."
        best = ranked(alive).iloc[0]
        return (
            f"{place}, no run reached the tolerance. The smallest residual was {best.kkt:.2g}, by "
            f"{step_text(best)}."
        )
    if runs.solved.all() and not runs.cost_k.any():
        return f"{place}, the start already meets the tolerance."
    cost = "seconds" if runs.final_only.any() else "calls"
    table = pd.DataFrame(
        {"solved": runs.groupby("solver").solved.sum(), "cost": contest.means(cost)}
    )
    table = table.sort_values(["solved", "cost"], ascending=[False, True], kind="stable").dropna()
    names = {
        run["solver"]: step_text(run) for run in runs.drop_duplicates("solver").to_dict("records")
    }
    leaders = table[(table == table.iloc[0]).all(axis=1)]

    def effort(solver: str, remark: str = "") -> str:
        solved, spent = table.loc[solver]
        amount = f"{spent:.2g}" if cost == "seconds" else f"{spent:,.0f}"
        partly = (
            f", solving {solved:.0f} of {contest.instances}" if solved < contest.instances else ""
        )
        return f"{amount} {COSTS[cost]}{remark}{partly}"

    mean = " (shifted geometric mean)" if contest.instances > 1 else ""
    verb = (
        "took" if runs.solver.nunique() == 1 else "won with" if len(leaders) == 1 else "tied with"
    )
    text = (
        f"{place}, {_listed(names[s] for s in leaders.index)} {verb} "
        f"{effort(leaders.index[0], mean)}."
    )
    if len(table) > len(leaders):
        second = table.index[len(leaders)]
        text += f" Next was {names[second]} ({effort(second)})."
    return text


def _theory(study: Study) -> Iterator[Finding]:
    checks = study.checks[study.checks.kind != "certificate"]
    intact = checks[~checks.theorem.isin(checks[checks.verdict == "violated"].theorem)]
    # A run that has hardly left its start is close to any bound.
    gaps = {run: np.abs(curve.get("gap", curve["k"])) for run, curve in study.curves.items()}
    idle = [run for run, gap in gaps.items() if 0.9 * gap[0] <= gap[-1] <= 1.1 * gap[0]]
    intact = intact[~intact.run_id.isin(idle)]
    closest = intact.groupby("theorem", sort=False).worst_ratio.max().dropna()
    if len(tight := closest[closest >= TIGHT]):
        yield Finding("Theory", f"Tight: some run came within 1% of {_listed(tight.index, 12)}.")
    if len(loose := closest[closest < LOOSE].sort_values(kind="stable")):
        names = (f"{name} (at most {max(ratio, 0):.2g} of it)" for name, ratio in loose.items())
        yield Finding("Theory", f"Loose here: every run stayed far inside {_listed(names, 8)}.")
    runs = study.drawn[
        study.drawn.rate_empirical.between(0, 1, "neither")
        & study.drawn.rate_theory.between(0, 1, "neither")
    ]
    if len(runs):
        speed = np.log(runs.rate_empirical) / np.log(runs.rate_theory)
        faster, slower = int((speed > 1 + AGREES).sum()), int((speed < 1 - AGREES).sum())
        yield Finding(
            "Theory",
            f"Of {_count(len(runs), 'run')} with a linear rate and a prediction, "
            f"{len(runs) - faster - slower:,} matched it within {AGREES:.0%} (on the log of the "
            f"rate), {faster:,} ran faster and {slower:,} slower.",
        )
    for shape, fits in list(slopes(study).groupby("shape", sort=False))[:3]:
        fits = one_for_each_method(fits)
        powers = (f"kappa^{fit.slope:.2f} for {fit.solver}" for fit in fits.itertuples())
        yield Finding("Theory", f"On {shape}, iterations grow as {_listed(powers, 6)}.")


def _divergence(study: Study) -> Iterator[Finding]:
    lost = study.runs[study.runs.status == "diverged"]
    groups = list(lost.groupby("scheme", sort=False))
    for scheme, group in groups[: 2 * MAX_LINES]:
        steps = "" if (group.step == "auto").all() else f" at step {_listed(group.step)}"
        text = f"{scheme} diverged{steps} on {_listed(group.family)} ({_count(len(group), 'run')})."
        yield Finding("What diverged", text)
    if others := [scheme for scheme, _ in groups[2 * MAX_LINES :]]:
        yield Finding("What diverged", f"So did {_listed(others, 12)}.")


def _limits(study: Study) -> Iterator[Finding]:
    runs = study.drawn
    if len(blind := runs[runs.f_star.isna()]):
        text = (
            f"No optimum is known for {_listed(blind.family)}, so residuals are shown and no "
            "theorem that needs one is judged."
        )
        yield Finding("Limits", text)
    for note, group in list(runs[runs.note != ""].groupby("note", sort=False))[:MAX_LINES]:
        yield Finding("Limits", f"{_listed(group.family)}: {note}.")
    if len(local := runs[runs.rate_source == "local"]):
        text = (
            f"On {_listed(local.family)} the predicted rates are local: they come from the "
            "Hessian at x*, and are never judged."
        )
        if local.L.isna().any():
            text += (
                " Without a global constant, L in a step means that Hessian's largest eigenvalue."
            )
        yield Finding("Limits", text)
    skipped = study.runs[study.runs.status == "skipped"].reason
    if len(skipped):
        yield Finding("Limits", f"Skipped: {_listed(skipped, 2 * MAX_LINES)}.")
