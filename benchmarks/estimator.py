"""The share of measured rates that are within 2% of the exact factor, on log(rate).

python -m benchmarks.estimator [runs] [seed]
"""

import sys
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import optbench
from optbench import Oracle, Problem, Solution
from optbench.methods.registry import Iterates
from optbench.model.dual import dual_constants
from optbench.model.linalg import Vector, dense

TOLERANCE = 0.02
MAX_ITER = 40_000
# A run is scored if it has this many iterations, in which the exact factor gains this many e-folds.
MIN_ITERATIONS, MIN_FOLDS = 20, 3.0

SMOOTH = [*["quadratic"] * 5, "softplus", "logistic", "log_sum_exp"]
PROJECTED = ["box_qp", "simplex_qp", "polyhedral_qp", "ball_qp", "set_qp"]
DESCENT_STEPS = ["0.3/L", "1/L", "optimal", "1.9/L"]
# Method -> its families and its steps.
RUNS = {
    "gd": (SMOOTH, DESCENT_STEPS),
    "projected_gradient": (PROJECTED, DESCENT_STEPS),
    "uzawa": (PROJECTED[:3], ["1/L"]),
    "nesterov_sc": (SMOOTH, ["1/L", "1/L", "0.5/L"]),
    "heavy_ball": (SMOOTH, ["auto", "auto", "1/L"]),
    "triple_momentum": (SMOOTH, ["1/L"]),
    "nesterov": (SMOOTH, ["1/L", "1/L", "0.5/L"]),
    "fista": (PROJECTED, ["1/L"]),
    "ellipsoid": (["quadratic"], ["auto"]),
}


def triple_momentum(f: Oracle, x: Vector, step: float) -> Iterates:
    p, previous = 1 - np.sqrt(f.mu / f.L), x
    while True:
        move = x - previous
        yield x + p * p / (1 - p * p) * move
        slope = f.gradient(x + p * p / ((1 + p) * (2 - p)) * move)
        previous, x = x, x + p * p / (2 - p) * move - (1 + p) * step * slope


@dataclass(frozen=True)
class Case:
    method: str
    family: str
    step: str
    tol: float
    problem: Problem

    def solve(self) -> Solution:
        method = triple_momentum if self.method == "triple_momentum" else self.method
        budget = MAX_ITER // 10 if self.family in ("polyhedral_qp", "set_qp") else MAX_ITER
        # With tol = 0 the run only has to get well into the rounding floor.
        needed = 45 / -np.log(np.clip(exact_factor(self), 0.3, 1 - 1e-9))
        budget = min(budget, int(needed) + 50)
        return optbench.solve(self.problem, method, self.step, max_iter=budget, tol=self.tol)


def draw(seed: int, index: int) -> Case:
    rng = np.random.default_rng([seed, index])
    method = list(RUNS)[index % len(RUNS)]
    family, step = (str(rng.choice(options)) for options in RUNS[method])
    dim = int(rng.choice([2, 3, 5, 10] if method == "ellipsoid" else [1, 2, 3, 5, 10, 20, 20, 50]))
    settings: dict[str, object] = {"dim": max(dim, 2) if family in PROJECTED else dim}
    if family in ("logistic", "log_sum_exp"):
        settings["ridge"] = 10 ** rng.uniform(-2, 0)
    else:
        settings["kappa"] = 10 ** rng.uniform(0, 4)
    if family in ("quadratic", *PROJECTED):
        settings["spectrum"] = str(rng.choice(["log", "linear", "random", "clustered"]))
    problem = optbench.make_problem(family, seed=int(rng.integers(1000)), **settings)
    return Case(method, family, step, 0.0 if rng.random() < 0.25 else 1e-8, problem)


def exact_factor(case: Case) -> float:
    """The largest root of the method's recurrence, linearised at x*."""
    problem, n = case.problem, case.problem.dim
    if case.method == "ellipsoid":
        return float((n / (n + 1) * (n * n / (n * n - 1)) ** ((n - 1) / 2)) ** (1 / n))
    if case.method == "uzawa":
        return _dual_factor(problem)
    assert problem.L and problem.mu
    L, mu = problem.L, problem.mu
    named = {"optimal": 2 / (L + mu), "auto": 4 / (L**0.5 + mu**0.5) ** 2}
    gains = _gains(problem, named.get(case.step) or float(case.step[:-2]) / L)
    q, p = (L**0.5 - mu**0.5) / (L**0.5 + mu**0.5), 1 - (mu / L) ** 0.5
    push, ahead = p * p / (2 - p), p * p / ((1 + p) * (2 - p))
    pull = (1 + p) * (1 - gains)
    # x+ = total x - product x-, for each mode.
    total, product = {
        "nesterov_sc": ((1 + q) * gains, q * gains),
        "heavy_ball": (gains + q * q, q * q),
        "triple_momentum": (1 + push - pull * (1 + ahead), push - pull * ahead),
        "nesterov": (2 * gains, gains),
        "fista": (2 * gains, gains),
    }.get(case.method, (gains, 0.0))
    spread = np.sqrt(total**2 - 4 * product + 0j)
    return float(np.abs([total + spread, total - spread]).max() / 2)


def _gains(problem: Problem, step: float) -> Vector:
    """The eigenvalues of one projected gradient step at x*."""
    x = problem.x_star
    assert x is not None and problem.hessian is not None
    jacobian = np.eye(problem.dim) - step * dense(problem.hessian(x))
    if problem.feasible_set is not None:
        outside = x - step * problem.gradient(x)
        jacobian = _derivative(problem.feasible_set.project, outside, 1e-3 * step) @ jacobian
    return np.linalg.eigvals(jacobian).real.astype(float)


def _derivative(function: Callable[[Vector], Vector], x: Vector, width: float) -> Vector:
    moves = width * np.eye(len(x))
    changes = [function(x + move) - function(x - move) for move in moves]
    return np.array(np.transpose(changes) / (2 * width), float)


def _dual_factor(problem: Problem) -> float:
    rows, x, multipliers = problem.constraints, problem.x_star, problem.multipliers
    assert rows and x is not None and multipliers and problem.hessian
    active = np.vstack([dense(rows.jacobian(x))[multipliers.inequality > 0], dense(rows.A)])
    spectrum = np.linalg.eigvalsh(active @ np.linalg.solve(dense(problem.hessian(x)), active.T))
    spectrum = spectrum[spectrum > 1e-12 * spectrum.max(initial=0)]
    return float(np.abs(1 - spectrum / dual_constants(problem).L).max(initial=0))


def long_enough(exact: float, iterations: int) -> bool:
    return iterations >= MIN_ITERATIONS and 0.2 < exact < np.exp(-MIN_FOLDS / iterations)


def main(runs: int = 900, seed: int = 0) -> None:
    scores = defaultdict(list)
    for index in range(runs):
        case = draw(seed, index)
        exact, run = exact_factor(case), case.solve()
        errors = run.raw.columns["distance"]
        if errors[-1] < 1e-3 * errors[0] and long_enough(exact, len(errors) - 1):
            rate = run.rate
            close = abs(np.log(rate.factor or np.nan) / np.log(exact) - 1) <= TOLERANCE
            scores[case.method].append((close, rate.low <= exact <= rate.high))
    scores["all"] = [row for rows in scores.values() for row in rows]
    print(f"{'method':20}{'runs':>6}{'within 2%':>11}{'in the interval':>20}")
    for method, rows in scores.items():
        close, covered = np.mean(rows, axis=0)
        print(f"{method:20}{len(rows):6}{close:11.0%}{covered:20.0%}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
