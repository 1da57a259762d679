"""What `implements` says of stochastic code: slips must be caught, and correct code never accused.

python -m benchmarks.stochastic_sensitivity [DRAWN_RUNS]
"""

import sys
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

import optbench
from optbench.theory.audit import Check

from .stochastic_code import CORRECT, OTHER_ORDERS, SLIPPED

SLIPS = [(function, slip) for function, (_, *slips) in SLIPPED.items() for slip in slips]


def slipped(
    function: Callable[..., Any], slip: str, max_iter: int = 1000, **settings: int
) -> Check:
    """`settings` change the default least squares."""
    problem = optbench.make_problem("least_squares", **settings)
    batch = {"batch": 4} if slip.startswith("batch") else {}
    name = SLIPPED[function][0]
    run = optbench.solve(problem, function, max_iter=max_iter, implements=name, slip=slip, **batch)
    return run.audit.checks[0]


def drawn(index: int) -> tuple[Check | None, str]:
    """A correct rewriting on a drawn instance, and a description. None if it is skipped."""
    rng = np.random.default_rng(index)
    function, name = list(CORRECT.items())[index % len(CORRECT)]
    families = ["least_squares", "logistic", "lasso", "nnls"]
    if name == "random_coordinate":
        families = ["least_squares", "logistic", "quadratic", "worst_case", "softplus", "huber"]
    family, dim = str(rng.choice(families)), int(rng.choice([1, 2, 5, 20]))
    settings: dict[str, Any] = {"dim": dim, "scale": 10.0 ** rng.integers(-6, 7)}
    if family in ("least_squares", "logistic", "lasso", "nnls"):
        settings["samples"] = dim + int(rng.choice([0, 1, 5, 60]))
    if family in ("lasso", "nnls"):
        settings["support"] = int(rng.integers(1, dim + 1))
    options: dict[str, Any] = {"repeat": index, "max_iter": int(rng.choice([30, 300, 1500]))}
    options["tol"] = rng.choice([0, 1e-8])
    if name == "sgd":
        options["batch"] = int(rng.integers(1, min(settings["samples"], 5) + 1))
        options["step"] = str(rng.choice(["auto", "diminishing", "1.9/L_max", "6/L_max"]))
    elif name != "random_coordinate":
        options["step"] = str(rng.choice(["auto", "auto", "0.01/L_max", "3/L_max"]))
    try:
        problem = optbench.make_problem(family, seed=index, **settings)
    except optbench.InputError:
        return None, ""
    run = optbench.solve(problem, function, implements=name, **options)
    checks = run.audit.checks
    return checks[0] if checks else None, f"{function.__name__} {family} {settings} {options}"


def main(runs: int = 400) -> int:
    missed = []
    for name, settings in {"100 terms": {}, "12 terms": {"samples": 12, "kappa": 100}}.items():
        missed = [
            f"{function.__name__}: {slip}"
            for function, slip in SLIPS
            if slipped(function, slip, **settings)["verdict"] != "violated"
        ]
        print(f"with {name}, {len(SLIPS) - len(missed)} of {len(SLIPS)} slips are caught", *missed)
    orders = Counter(slipped(*each)["verdict"] for each in OTHER_ORDERS)
    print(f"draws without replacement, or fixed epochs: {dict(orders)}")
    verdicts: Counter[str] = Counter()
    for check, description in map(drawn, range(runs)):
        verdicts[check["verdict"] if check else "skipped"] += 1
        if check and check["verdict"] == "violated":
            print(f"falsely violated: {description}: {check['reason']}")
    print(f"{len(CORRECT)} correct rewritings in {runs} drawn runs: {dict(verdicts)}")
    return int(bool(missed or verdicts["violated"]))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
