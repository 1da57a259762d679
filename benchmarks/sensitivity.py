"""The share of planted faults that the audit catches, on instances that make the bounds tight.

python -m benchmarks.sensitivity
"""

from collections import defaultdict
from functools import cache

import optbench
from optbench import Problem, make_problem

from .faults import FAULTS, Fault


def _diagonal(kappa: float, x0: list[float]) -> Problem:
    return make_problem("quadratic", eigenvalues=[1, kappa], x_star=[0, 0], x0=x0)


@cache
def suites() -> dict[str, tuple[str, tuple[str, ...], list[Problem]]]:
    """Name -> the method, its steps and its instances."""
    axes = [
        _diagonal(k, x0) for k in (4.0, 100.0, 1e4) for x0 in ([1.0, 0.0], [0.0, 1.0], [k, 1.0])
    ]
    hubers = [make_problem("huber", horizon=h) for h in (1, 2, 3, 5, 7, 19, 30, 60, 200, 1000)]
    flat = [make_problem("quadratic", eigenvalues=[0, 1]), make_problem("worst_case", dim=201)]
    wide = [make_problem("quadratic", dim=300, kappa=k, spectrum="linear") for k in (100, 1000)]
    sets = [make_problem(name, dim=dim, kappa=kappa) for name in ("box_qp", "simplex_qp")
            for dim, kappa in ((2, 1), (2, 10), (30, 1))]  # fmt: skip
    duals = [make_problem("polyhedral_qp", dim=6, inequalities=0, equalities=m) for m in (1, 3)]
    curved = [make_problem("softplus"), make_problem("quadratic")]
    return {
        "gd": ("gd", ("1/L", "optimal"), axes),
        "gd convex": ("gd", ("1/L",), hubers + flat),
        "gd exact": ("gd", ("exact",), axes),
        "gd armijo": ("gd", ("armijo",), axes),
        "gd silver": ("gd", ("silver",), hubers + flat),
        "coordinate": ("coordinate", ("auto",), axes),
        "projected_gradient": ("projected_gradient", ("1/L", "optimal"), axes + sets),
        "nesterov": ("nesterov", ("auto",), hubers + flat + axes),
        "fista": ("fista", ("auto",), hubers + flat + axes),
        "nesterov_sc": ("nesterov_sc", ("auto",), axes),
        "heavy_ball": ("heavy_ball", ("auto",), axes),
        "cg": ("cg", ("auto",), wide),
        "newton": ("newton", ("auto",), curved),
        "frank_wolfe": ("frank_wolfe", ("auto",), sets),
        "uzawa": ("uzawa", ("1/L",), duals),
    }


def caught(fault: Fault) -> bool:
    name, steps, problems = suites()[fault.suite]
    return any(
        optbench.solve(fault.lie(p), fault.method(name), step, max_iter=600, tol=0).verdict
        == "violated"
        for p in problems
        for step in steps
    )


def main() -> None:
    false_alarms = [name for name in suites() if caught(Fault("none", name, name))]
    print(f"correct methods flagged on the same instances: {false_alarms or 'none'}")
    by_kind = defaultdict(list)
    for fault in FAULTS:
        by_kind[fault.kind].append(found := caught(fault))
        if not found:
            print(f"escaped: {fault.name}")
    for kind, found_all in by_kind.items():
        print(f"{kind}: {sum(found_all)} of {len(found_all)}")
    total = sum(map(sum, by_kind.values()))
    print(f"caught {total} of {len(FAULTS)} ({total / len(FAULTS):.0%})")


if __name__ == "__main__":
    main()
