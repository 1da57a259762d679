"""Correct methods on hard instances: none may be `violated`, `failed` or falsely `converged`.

python -m benchmarks.soundness [RUNS] [SEED] [METHOD ...]

With `implements` among the methods, every run is of a correct rewriting that declares its method.
With `inexact`, no problem has an exact gradient. With `composite`, each has a penalty or a kink.
"""

import sys
import warnings
from collections import Counter
from collections.abc import Collection
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import optbench
from optbench.model.accuracy import COARSE
from optbench.model.linalg import Vector, norm

from .draws import Case, draw
from .rewritings import REWRITINGS
from .user_style import WRITTEN, plain_problem, without_gradient

# A converged run must have got this far, relative to its start, on the problem without its scale
# and shift. That is a thousand times the tolerance, since the two measures differ.
NEARLY = 1e-5
SWITCHES = ("implements", "inexact", "composite")


class Outcome(NamedTuple):
    status: str
    verdict: str
    trouble: str = ""


def outcome(case: Case) -> Outcome:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", COARSE)
            run = _run(case)
    except Exception as error:
        return Outcome("failed", "no_bound", repr(error))
    troubles = [
        f"{c['theorem']} {c['reason']}" for c in run.audit.checks if c["verdict"] == "violated"
    ]
    if run.status == "converged" and run.x is not None and not _is_solved(case, run.x):
        troubles.append("converged, but not at a solution")
    return Outcome(str(run.status), run.verdict, "; ".join(troubles))


def _run(case: Case) -> optbench.Solution:
    exact = case.problem()
    problem = plain_problem(exact, knows_optimum=case.seed % 5 > 0) if case.plain else exact
    if case.gradient:
        problem = without_gradient(problem, case.gradient)
    method, parameters = case.method, dict(case.parameters)
    if method in WRITTEN:
        if case.method == "dual_ascent" and problem.x_star is not None:
            problem = problem.amended(multipliers=exact.multipliers)
        if case.method == "polyak_step":
            parameters["least"] = exact.f_star
        if not exact.mu and case.method == "heavy_ball_with_velocity":
            method = "heavy_ball"  # which is skipped
    chosen = WRITTEN[method].method() if method in WRITTEN else method
    if case.rewriting:
        chosen, parameters["implements"] = REWRITINGS[case.rewriting].function, method
    return optbench.solve(
        problem, chosen, case.step, max_iter=case.max_iter, tol=case.tol, **parameters
    )


def _is_solved(case: Case, x: Vector) -> bool:
    """Judged from the family's own value and gradient, and not by the harness's residual."""
    p = case.problem(**({"scale": 1.0, "shift": 0.0} if "scale" in case.settings else {}))
    if not p.convex or p.f_star is None:
        return norm(p.gradient(x)) <= NEARLY * max(1.0, norm(p.gradient(p.x0)))
    violation = p.constraints.violation(x) if p.constraints else 0.0
    inside = [point if p.penalty is None else p.penalty.project(point) for point in (x, p.x0)]
    gap, first = (abs(p.objective(point) - p.f_star) for point in inside)
    if p.penalty is not None:  # the tolerance is a share of f's gradient, which does not vanish
        gap -= case.tol * norm(p.gradient(x)) * np.abs(x - p.x_star).sum()
    return bool(np.max([gap / max(first, 1.0), violation]) <= NEARLY)


def _drawn_outcome(place: tuple[int, int, Collection[str], bool, bool, bool]) -> Outcome:
    return outcome(draw(*place))


def main(runs: int = 100_000, seed: int = 0, *, among: Collection[str] = ()) -> int:
    counts: Counter[str] = Counter()
    rewritten, inexact, composite = (name in among for name in SWITCHES)
    among = [name for name in among if name not in SWITCHES]
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        places = [(seed, index, among, rewritten, inexact, composite) for index in range(runs)]
        for index, found in enumerate(pool.map(_drawn_outcome, places, chunksize=50)):
            counts.update([found.status, found.verdict, *["wrong"] * bool(found.trouble)])
            if found.trouble:
                print(index, found.trouble, draw(*places[index]), flush=True)
    print(dict(counts.most_common()))
    applied, ran = counts["holds"] + counts["violated"], runs - counts["skipped"]
    print(f"a guarantee applied in {applied:,} of the {ran:,} that ran ({applied / ran:.0%})")
    print(f"false verdicts, false convergence and failures: {counts['wrong']}")
    return int(counts["wrong"] > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:3]), among=sys.argv[3:]))
