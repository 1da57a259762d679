"""Correct methods on hard instances, far past the rounding floor: none may be `violated`.

python -m benchmarks.soundness [RUNS] [SEED]
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import optbench
from optbench.config import option_defaults
from optbench.methods import METHODS

SMOOTH = ["quadratic"] * 5 + ["worst_case", "huber", "log_sum_exp", "logistic", "softplus",
                             "rosenbrock", "mgh"]  # fmt: skip
SETS = ["box_qp", "simplex_qp", "polyhedral_qp", "ball_qp", "set_qp"]
PROGRAMS = ["box_qp", "simplex_qp", "polyhedral_qp", "lp"]
GENERAL = ["box_qp", "simplex_qp", "polyhedral_qp", "ball_qp", "nonlinear"]
FAMILIES = {
    **dict.fromkeys(("projected_gradient", "fista", "conditional_newton"), SETS),
    **dict.fromkeys(("primal_dual", "osqp", "clarabel"), PROGRAMS),
    **dict.fromkeys(("uzawa", "barrier", "scipy_slsqp", "scipy_trust_constr"), GENERAL),
    "frank_wolfe": SETS[:4],
    "newton_root": ["equation"],
}
FIXED = ["auto", "auto", "0.3/L", "1/L"]
STEPS = {
    "gd": [*FIXED, "optimal", "1.9/L", "2/L", "2.2/L", "exact", "golden", "parabolic", "newton_1d",
           "armijo", "armijo_parabola", "wolfe", "barzilai_borwein", "silver", "diminishing"],
    "projected_gradient": [*FIXED, "optimal", "1.9/L", "diminishing"],
    "uzawa": [*FIXED, "1.9/L"],
    "frank_wolfe": ["auto", "exact"],
    "newton": ["auto", "auto", "armijo"],
    **dict.fromkeys(("nesterov", "nesterov_sc", "heavy_ball", "fista"), FIXED),
}  # fmt: skip
CHOICES: dict[str, list[Any]] = {
    "spectrum": ["log", "linear", "random", "clustered"],
    "set": ["ball", "l1_ball", "orthant", "hyperplane", "half_space", "affine", "product"],
    "active": [0.0, 0.3, 0.5, 1.0],
    "rotate": [True, False],
    "bounded": [True],
}
FUNCTIONS = {
    "mgh": ["freudenstein_roth", "powell_badly_scaled", "brown_badly_scaled", "beale", "wood",
            "helical_valley", "box_3d", "powell_singular", "extended_rosenbrock"],
    "equation": ["sqrt2", "log2", "arctan", "double_root", "cycle"],
}  # fmt: skip
COSTLY = ("barrier", "conditional_newton", "scipy_slsqp", "scipy_trust_constr", "newton")
# Weighted towards the methods that have theorems.
ROTATION = [*METHODS, *["gd"] * 7, *STEPS, "cg", "barrier"]


def draw(seed: int, index: int) -> dict[str, Any]:
    rng = np.random.default_rng([seed, index])

    def pick(options: list[Any]) -> Any:
        return options[rng.integers(len(options))]

    method = ROTATION[index % len(ROTATION)]
    family = pick(FAMILIES.get(method, SMOOTH))
    costly = method in COSTLY or family in ("polyhedral_qp", "nonlinear")
    dim = pick([1, 2, 3, 5, 10, 20, 50] + ([200] if not costly or rng.random() < 0.2 else []))
    drawn = {key: pick(options) for key, options in CHOICES.items()} | {
        "dim": max(dim, 2) if family in ("rosenbrock", "simplex_qp", "lp", "set_qp") else dim,
        "kappa": pick([1.0, 1.001, *10.0 ** np.arange(1, 9), 10 ** rng.uniform(0, 3)]),
        "scale": pick([1.0, 1e-6, 1e6, 10 ** rng.uniform(-6, 6)]),
        "shift": pick([0.0, 0.0, 1e9, -1e9, 10 ** rng.uniform(0, 9)]),
        "nullity": pick([0, 0, 0, dim // 2]),
        "inequalities": min(dim, 4) if family == "nonlinear" else None,
        "function": pick(FUNCTIONS.get(family, [""])),
    }
    settings = {key: drawn[key] for key in option_defaults("problem", family) if key in drawn}
    budget = 60 if method in COSTLY[1:] else 300 if costly else pick([300, 1500, 4000])
    own = {"kind": pick(["log", "inverse"])} if method == "barrier" else {}
    return {
        "family": family,
        "settings": settings,
        "seed": int(rng.integers(1000)),
        "method": method,
        "step": pick(STEPS.get(method, ["auto"])),
        "max_iter": budget,
        "own": own,
    }


def as_users_write_it(p: optbench.Problem) -> optbench.Problem:
    """Only the basic facts, and a quadratic multiplied out, with all the cancellation of that."""
    value, gradient = p.value, p.gradient
    if p.quadratic is not None:
        Q, b, c = p.quadratic.Q, p.gradient(np.zeros(p.dim)), p.value(np.zeros(p.dim))
        value, gradient = (lambda x: x @ (Q @ x) / 2 + b @ x + c), (lambda x: Q @ x + b)
    return optbench.Problem(value, gradient, p.x0, p.hessian, p.L, p.mu, p.x_star,
                            feasible_set=p.feasible_set, constraints=p.constraints)  # fmt: skip


def outcome(case: dict[str, Any]) -> tuple[str, str, str]:
    """The status, the verdict, and what went wrong."""
    try:
        problem = optbench.make_problem(case["family"], seed=case["seed"], **case["settings"])
        if case["seed"] % 4 == 0 and case["family"] not in ("equation", "lp"):
            problem = as_users_write_it(problem)
        with threadpool_limits(1):
            run = optbench.solve(problem, case["method"], case["step"], max_iter=case["max_iter"],
                                 tol=0, **case["own"])  # fmt: skip
    except Exception as error:
        return "failed", "no_bound", repr(error)
    broken = [
        f"{c['theorem']} {c['reason']}" for c in run.audit.checks if c["verdict"] == "violated"
    ]
    return str(run.status), run.verdict, "; ".join(broken)


def main(runs: int = 6000, seed: int = 0) -> int:
    cases = [draw(seed, index) for index in range(runs)]
    with ProcessPoolExecutor() as pool:
        outcomes = list(pool.map(outcome, cases, chunksize=10))
    for case, (_, _, trouble) in zip(cases, outcomes, strict=True):
        if trouble:
            print(trouble, case)
    for column in (0, 1):
        print(dict(Counter(row[column] for row in outcomes).most_common()))
    return int(any(row[2] for row in outcomes))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
