"""Does the measured rate meet the predicted one? Drawn runs, and every pair with its defaults.

python -m benchmarks.predictions [RUNS] [SEED] [TOL]
"""

import sys
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from math import log
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import optbench
from optbench.families import FAMILIES
from optbench.methods import METHODS
from optbench.support.config import option_defaults
from optbench.theory.predictions.agreement import LOST

from .draws import FUNCTIONS, SETS, Case, Option
from .user_style import LINEAR, plain_problem

SMOOTH = ["quadratic", "quadratic", "worst_case", "huber", "log_sum_exp", "logistic", "softplus"]
SMOOTH += ["rosenbrock", "mgh"]
POLYTOPES = ["box_qp", "simplex_qp", "polyhedral_qp"]
PROJECTED = [*POLYTOPES, "ball_qp", "set_qp", "lp"]
STRONG = ["quadratic", "quadratic", "worst_case", "logistic", "softplus", "rosenbrock", "mgh"]
DESCENT, ACCELERATED = ["1/L", "0.4/L", "1.5/L", "optimal"], ["1/L", "1/L", "0.4/L"]
# Every method that can have a prediction: its families and its steps.
PAIRINGS = {
    "gd": (SMOOTH, DESCENT),
    "projected_gradient": (PROJECTED, DESCENT),
    "nesterov": (SMOOTH, ACCELERATED),
    "fista": (PROJECTED + SMOOTH[:2], ACCELERATED),
    "nesterov_sc": (STRONG, ACCELERATED),
    "heavy_ball": (STRONG, ["auto", "auto", "1/L"]),
    "triple_momentum": (STRONG, ["auto"]),
    "item": (STRONG, ["auto"]),
    "ogm": (SMOOTH, ["auto"]),
    "uzawa": ([*POLYTOPES, "ball_qp", "nonlinear"], ["1/L", "0.4/L", "1.5/L"]),
    "frank_wolfe": (POLYTOPES, ["auto", "exact"]),
    "ellipsoid": (SMOOTH[:2] + SMOOTH[3:7], ["auto"]),
    "newton": (SMOOTH, ["1", "0.5", "armijo"]),
    "conditional_newton": (PROJECTED, ["1", "0.5"]),
    "newton_root": (["equation"], ["auto"]),
    "extragradient": (PROJECTED + SMOOTH, ["0.5/L"]),
    "projected_momentum": (PROJECTED + SMOOTH, ["1/L"]),
}
E_FOLDS = 32  # from an error of 1 to rounding
MAX_ITERATIONS, COSTLY_ITERATIONS, POWER_LAW_ITERATIONS = 50_000, 2_000, 10_000
WORDS = ("agrees", "faster", "slower", "too_short", "no_prediction")


class Outcome(NamedTuple):
    method: str
    word: str
    reason: str
    where: str


def draw(seed: int, index: int, tol: float = 0.0) -> Case:
    rng = np.random.default_rng([seed, index])

    def pick(options: Sequence[Option]) -> Option:
        return options[int(rng.integers(len(options)))]

    method = list(PAIRINGS)[index % len(PAIRINGS)]
    family, step = map(pick, PAIRINGS[method])
    dim = pick([2, 3, 5] if method == "ellipsoid" or family == "rosenbrock" else [2, 5, 10, 20, 50])
    drawn = {
        "dim": min(dim, 10)
        if family in ("polyhedral_qp", "nonlinear", "lp", "worst_case")
        else dim,
        "kappa": float(10 ** rng.uniform(0.5, 3)),
        "spectrum": pick(["log", "linear", "random", "clustered"]),
        "set": pick(SETS),
        "active": pick([0.3, 0.5]),
        "bounded": method == "frank_wolfe",
        "terms": 20 * dim,
        "function": pick(FUNCTIONS.get(family, [""])),
    }
    settings = {key: drawn[key] for key in option_defaults("problem", family) if key in drawn}
    plain = index % 5 == 0 and family not in ("equation", "rosenbrock", "mgh")
    return Case(family, settings, int(rng.integers(1000)), method, step, 200, tol, {}, plain)


def run(case: Case) -> optbench.Solution:
    """With the budget that the predicted factor needs to reach rounding."""
    first = _solve(case)
    costly = case.family in ("polyhedral_qp", "nonlinear", "lp")
    needed = POWER_LAW_ITERATIONS if first.exponent_predicted > 0 else 0.0
    if 0 < first.rate_predicted < 1:
        needed = case.max_iter + E_FOLDS / -log(first.rate_predicted)
    budget = int(min(needed, COSTLY_ITERATIONS if costly else MAX_ITERATIONS))
    if budget <= case.max_iter or first.status != "max_iter":
        return first
    return _solve(replace(case, max_iter=budget))


def _solve(case: Case) -> optbench.Solution:
    problem = plain_problem(case.problem()) if case.plain else case.problem()
    method = LINEAR.get(case.method, case.method)
    return optbench.solve(problem, method, case.step, max_iter=case.max_iter, tol=case.tol)


def _outcome(case: Case) -> Outcome | None:
    found = run(case)
    rates = f"{found.rate_empirical:.6g} against {found.rate_predicted:.6g}"
    where = f"{case.family} {case.settings} seed={case.seed} step={case.step}: {rates}"
    skipped = found.status == "skipped"
    return None if skipped else Outcome(case.method, found.agreement, found.agreement_reason, where)


def _default_pair(pair: tuple[str, str]) -> Outcome | None:
    found = optbench.solve(*pair)
    skipped = found.status == "skipped"
    return None if skipped else Outcome(pair[1], found.agreement, found.agreement_reason, pair[0])


def summarise(title: str, outcomes: Iterable[Outcome | None]) -> None:
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    reasons: Counter[str] = Counter()
    lost: Counter[str] = Counter()
    print(f"\n{title}")
    for method, word, reason, where in filter(None, outcomes):
        counts[method][word] += 1
        if reason == LOST:
            lost[f"{method} on {where.split()[0]}"] += 1
        elif word in ("faster", "slower"):
            print(f"  {word}: {method} on {where}: {reason}")
        elif word != "agrees":
            reasons[f"{word}: {reason.partition(';')[0].translate(_NO_DIGITS)}"] += 1
    print(f"  slower, as {LOST}: {lost.total()}, of which {dict(lost)}")
    counts["all"] = total = sum(counts.values(), Counter())
    print(*(f"  {count:5} {reason}" for reason, count in reasons.most_common()), sep="\n")
    print(" " * 20, *(f"{word:>14}" for word in WORDS))
    for name, row in counts.items():
        print(f"{name:20}", *(f"{row[word]:>14}" for word in WORDS))
    predicted = total.total() - total["no_prediction"]
    print(
        f"{total.total():,} ran and {predicted:,} have a prediction; "
        f"{total['too_short'] / predicted:.1%} of those are too short, "
        f"and {total['agrees'] / (predicted - total['too_short']):.1%} of the rest agree"
    )


_NO_DIGITS = str.maketrans("", "", "0123456789")


def main(runs: int = 1700, seed: int = 0, tol: float = 0.0) -> None:
    families = [name for name, family in FAMILIES.items() if family.self_contained]
    pairs = [(family, method) for method in METHODS for family in families]
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        summarise("Defaults", pool.map(_default_pair, pairs))
        cases = [draw(seed, index, tol) for index in range(runs)]
        summarise(f"Drawn, with stop.tol={tol:g}", pool.map(_outcome, cases, chunksize=5))


if __name__ == "__main__":
    main(*(kind(word) for kind, word in zip((int, int, float), sys.argv[1:], strict=False)))
