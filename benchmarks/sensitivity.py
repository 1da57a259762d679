"""The share of planted faults that are caught: by the bounds alone, and with `implements`.

python -m benchmarks.sensitivity
"""

import sys
from collections import defaultdict
from contextlib import suppress
from functools import cache
from itertools import islice

import numpy as np

import optbench
from optbench import Oracle, Problem, make_problem
from optbench.engine.door import admitted
from optbench.engine.likeness.twins import point_of
from optbench.methods import Method

from . import stochastic_sensitivity
from .faults import FAULTS, SLIPS, Fault
from .rewritings import REWRITINGS, Rewriting

BUDGET = 600
# The family whose default instance a suite or method meets, where that is not `quadratic`.
DEFAULT_FAMILY = {
    **dict.fromkeys(("gd convex", "gd silver"), "huber"),
    **dict.fromkeys(("projected_gradient", "fista", "conditional_newton"), "box_qp"),
    **dict.fromkeys(("uzawa", "barrier", "primal_dual"), "polyhedral_qp"),
    "frank_wolfe": "simplex_qp",
    **dict.fromkeys(("proximal_gradient", "fista with a penalty"), "lasso"),
    **dict.fromkeys(("proximal_point", "douglas_rachford"), "lasso"),
    "subgradient": "max_norm",
    "newton": "softplus",
    "newton_root": "equation",
}
CHANGED = 1e-9  # of an iterate's size; on the default instances rounding stays far below it


def _diagonal(kappa: float, x0: list[float]) -> Problem:
    return make_problem("quadratic", eigenvalues=[1, kappa], x_star=[0, 0], x0=x0)


def _hardest_for_ogm() -> Problem:
    """The Huber function with its corner at 1/th_N^2, which attains the bound at the last step."""
    theta = 1.0
    for factor in [4] * (BUDGET - 1) + [8]:
        theta = (1 + (1 + factor * theta**2) ** 0.5) / 2
    return make_problem("huber", horizon=(theta**2 - 1) / 2)


@cache
def suites() -> dict[str, tuple[str, tuple[str, ...], list[Problem]]]:
    """Name -> the method, its steps and its instances."""
    axes = [
        _diagonal(k, x0) for k in (4.0, 100.0, 1e4) for x0 in ([1.0, 0.0], [0.0, 1.0], [k, 1.0])
    ]
    hubers = [make_problem("huber", horizon=h) for h in (1, 2, 3, 5, 7, 19, 30, 60, 200, 1000)]
    flat = [make_problem("quadratic", eigenvalues=[0, 1]), make_problem("worst_case", dim=201)]
    wide = [make_problem("quadratic", dim=300, kappa=k, spectrum="linear") for k in (100, 1000)]
    sets = [
        make_problem(name, dim=dim, kappa=kappa)
        for name in ("box_qp", "simplex_qp")
        for dim, kappa in ((2, 1), (2, 10), (30, 1))
    ]
    duals = [make_problem("polyhedral_qp", dim=6, inequalities=0, equalities=m) for m in (1, 3)]
    curved = [make_problem("softplus"), make_problem("quadratic")]
    lassos = [make_problem("lasso", dim=10, kappa=k, scale=s) for k in (2, 100) for s in (0.1, 10)]
    corners = [make_problem("max_norm", dim=16, tied=tied) for tied in (True, False)]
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
        "proximal_gradient": ("proximal_gradient", ("1/L", "optimal"), lassos),
        "fista with a penalty": ("fista", ("auto",), lassos),
        "proximal_point": ("proximal_point", ("1/L", "10/L"), lassos + axes[:2]),
        "douglas_rachford": ("douglas_rachford", ("auto",), lassos + axes[:2]),
        "subgradient": ("subgradient", ("auto", "0.25", "0.01"), corners),
        "nesterov_sc": ("nesterov_sc", ("auto",), axes),
        "heavy_ball": ("heavy_ball", ("auto",), axes),
        "ogm": ("ogm", ("auto",), [_hardest_for_ogm(), *hubers, *flat, *axes]),
        "triple_momentum": ("triple_momentum", ("auto",), axes),
        "item": ("item", ("auto",), axes),
        "cg": ("cg", ("auto",), wide),
        "newton": ("newton", ("auto",), curved),
        "frank_wolfe": ("frank_wolfe", ("auto",), sets),
        "uzawa": ("uzawa", ("1/L",), duals),
    }


def caught(fault: Fault) -> bool:
    name, steps, problems = suites()[fault.suite]
    return any(
        optbench.solve(fault.lie(p), fault.method(name), step, max_iter=BUDGET, tol=0).verdict
        == "violated"
        for p in problems
        for step in steps
    )


def default_instance(suite: str) -> Problem:
    return make_problem(DEFAULT_FAMILY.get(suite, "quadratic"))


def on_default(fault: Fault, declared: bool) -> optbench.Solution:
    """With every setting at its default. `declared`: the method says what it implements."""
    name, steps, _ = suites()[fault.suite]
    method = fault.declared(name) if declared else fault.method(name)
    return optbench.solve(fault.lie(default_instance(fault.suite)), method, steps[0])


def changes_an_iterate(fault: Fault) -> bool:
    """Found from the two generators alone, within the iterations of the default run."""
    name, steps, _ = suites()[fault.suite]
    problem, count = fault.lie(default_instance(fault.suite)), on_default(fault, False).iterations

    def path(method: str | Method) -> list[np.ndarray]:
        setup = admitted(
            problem, method, parameters={}, step=steps[0], line_search={}, stop={}, pep_iterations=0
        )
        iterates = setup.recipe.started(Oracle(problem), problem.x0.copy())
        points = []
        with suppress(optbench.Stalled):
            for iterate in islice(iterates, count + 1):
                points.append(point_of(iterate))
        return points

    wrong, right = path(fault.method(name)), path(name)
    return any(
        np.linalg.norm(x - y) > CHANGED * np.linalg.norm(y)
        for x, y in zip(wrong, right, strict=False)
    )


def rewritten_on_default(rewriting: Rewriting) -> optbench.Solution:
    problem = default_instance(rewriting.of)
    return optbench.solve(problem, rewriting.function, rewriting.step, implements=rewriting.of)


def main() -> int:
    false_alarms = [name for name in suites() if caught(Fault("none", name, name))]
    print(f"correct methods flagged on the tight instances: {false_alarms or 'none'}")
    doubted = [n for n, r in REWRITINGS.items() if rewritten_on_default(r).verdict != "holds"]
    print(f"of {len(REWRITINGS)} correct rewritings, these do not hold: {doubted or 'none'}")
    by_kind, missed = defaultdict(list), []
    for fault in FAULTS + SLIPS:
        tight, changes = caught(fault), changes_an_iterate(fault)
        alone, declared = (on_default(fault, d).verdict == "violated" for d in (False, True))
        for kind in (fault.kind, *["all but the slips"] * (fault not in SLIPS)):
            by_kind[kind].append((1, tight, alone, declared, changes, changes and declared))
        if not tight and fault not in SLIPS:
            print(f"escaped the bounds on tight instances: {fault.name}")
        if not declared:
            print(f"escaped implements: {fault.name}{'' if changes else ' (changes no iterate)'}")
            missed += [fault.name] * changes
    for kind, rows in by_kind.items():
        total, tight, alone, declared, changing, found = np.sum(rows, axis=0)
        print(
            f"{kind} ({total}): bounds on tight instances {tight}, on default ones {alone}; "
            f"with implements {declared}, and {found} of the {changing} that change an iterate"
        )
    stochastic = stochastic_sensitivity.main()
    return int(bool(false_alarms or doubted or missed or stochastic))


if __name__ == "__main__":
    sys.exit(main())
