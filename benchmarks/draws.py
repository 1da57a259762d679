"""Random runs: a method, a family that it can solve, and settings from easy to extreme."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache
from inspect import signature
from typing import TypeVar

import numpy as np

import optbench
from optbench.methods import METHODS
from optbench.methods.steps.choices import NAMED_STEPS
from optbench.support.config import Config, option_defaults

from .penalised import PENALTIES, penalised
from .rewritings import REWRITINGS
from .user_style import WRITTEN

Option = TypeVar("Option")

SMOOTH = [*["quadratic"] * 5, "worst_case", "huber", "log_sum_exp", "logistic", "softplus"]
CONSTRAINED = ["box_qp", "simplex_qp", "polyhedral_qp", "ball_qp", "set_qp", "nonlinear", "lp"]
FAMILIES = [*SMOOTH, "rosenbrock", "mgh", *CONSTRAINED, "equation"]
COMPOSITE = ["lasso", "lasso", "nnls"]
PENALISED = [*["quadratic"] * 5, "huber", "log_sum_exp", "logistic", "softplus"]
LONG_STEPS = ["0.001/L", "30/L", "1000/L", "1e5/L"]  # for a method that no step can ruin
FIXED_STEPS = ["auto", "auto", "auto", "0.3/L", "1/L", "optimal", "1.9/L", "2/L", "2.2/L"]
IMPLICIT = ("proximal_point", "douglas_rachford")
PROXIMAL = ("proximal_gradient", "fista", "subgradient", *IMPLICIT)
SETS = ["ball", "l1_ball", "orthant", "hyperplane", "half_space", "affine", "product"]
INEXACT = ["differences", "differences", "automatic", "float32", "float32 gradient"]
MAX_INEXACT_DIM = 10
FUNCTIONS = {
    "mgh": [
        *("freudenstein_roth", "powell_badly_scaled", "brown_badly_scaled", "beale", "wood"),
        *("helical_valley", "box_3d", "powell_singular", "extended_rosenbrock"),
    ],
    "equation": ["sqrt2", "log2", "arctan", "double_root", "cycle"],
}


@dataclass(frozen=True)
class Case:
    family: str
    settings: Config
    seed: int
    method: str  # a shipped one, or a key of WRITTEN
    step: str
    max_iter: int
    tol: float
    parameters: Config
    plain: bool  # whether the problem is rewritten as a user would write it
    rewriting: str = ""  # a key of REWRITINGS, which runs for `method` and says it implements it
    gradient: str = ""  # one of INEXACT, if a plain problem loses its exact gradient
    penalty: str = ""  # a key of PENALTIES, which is added to the family's f
    strength: float = 1.0  # of that penalty, in units of L

    def problem(self, **changes: object) -> optbench.Problem:
        problem = optbench.make_problem(self.family, seed=self.seed, **self.settings | changes)
        if not self.penalty:
            return problem
        return penalised(problem, self.penalty, self.strength, self.seed)


@cache
def families_for(method: str) -> list[str]:
    """Those that it does not skip; only the constrained ones, if it can do any."""
    able = [family for family in FAMILIES if _can_solve(method, family)]
    able = able or [family for family in COMPOSITE if _can_solve(method, family)]
    return [family for family in able if family in CONSTRAINED] or able


@cache
def _can_solve(method: str, family: str) -> bool:
    bounded = {"bounded": True} if family == "polyhedral_qp" else {}
    try:
        METHODS[method].require(optbench.make_problem(family, **bounded))
    except optbench.Unsuitable:
        return False
    return True


def steps_for(method: str) -> list[str]:
    kinds = METHODS[method].steps
    named = [name for name, choice in NAMED_STEPS.items() if choice.kind in kinds]
    if "L" in METHODS[method].auto:
        return FIXED_STEPS + named
    return ["auto"] * 3 + (["exact", "armijo"] if "search" in kinds else [])


def _parameters(method: str, rng: np.random.Generator) -> Config:
    options: dict[str, list[object]] = {
        "kind": ["log", "inverse"],
        "restart": [False, False, True],
        "backtracking": [False, False, True],
        "beta": [None, None, None, 0.0, 0.5, 0.9, 0.999, rng.random()],
        "horizon": [None, None, 1, 2, 4, 60, 5000, int(rng.integers(1, 400))],
    }
    keys = [key for key in option_defaults("method", method) if key in options]
    return {key: options[key][int(rng.integers(len(options[key])))] for key in keys}


def draw(
    seed: int,
    index: int,
    among: Collection[str] = (),
    rewritten: bool = False,
    inexact: bool = False,
    composite: bool = False,
) -> Case:
    """Every third case is as users write them: the problem, and in half of those the method.

    Half of those methods are rewritings that use `implements`; with `rewritten`, every case is.
    A fifth of those problems have no exact gradient; with `inexact`, every problem is of that kind.
    Half the problems of a proximal method are composite; with `composite`, all runs are such.
    `among` restricts the draw to those shipped methods.
    """
    rng = np.random.default_rng([seed, index])

    def pick(options: Sequence[Option]) -> Option:
        return options[int(rng.integers(len(options)))]

    among = among or (PROXIMAL if composite else ())
    # Each method comes up once for each of its theorems, and at least once.
    shipped = [name for name, m in METHODS.items() for _ in range(max(len(m.theorems) - 1, 1))]
    written = WRITTEN[pick(list(WRITTEN))] if index % 12 == 0 and not (among or rewritten) else None
    method = written.like if written else pick([m for m in shipped if m in among or not among])
    rewriting = ""
    if rewritten or (index % 12 == 6 and not among):
        rewriting = pick([name for name, r in REWRITINGS.items() if r.of in among or not among])
        method = REWRITINGS[rewriting].of
    families = [
        f for f in families_for(method) if not (written and f in ("lp", "mgh", "rosenbrock"))
    ]
    family = pick(families + SMOOTH[:3] * (method == "fista" or METHODS[method].outside))
    family = family if _can_solve(method, family) else families[0]
    penalty = ""
    if method in PROXIMAL and not written and (composite or rng.random() < 0.5):
        family = pick(COMPOSITE + PENALISED + ["max_norm"] * 6 * (method == "subgradient"))
        penalty = pick(list(PENALTIES)) if family in PENALISED else ""
    dim = pick([1, 2, 3, 5, 10, 20] * 4 + [50, 50, 200])
    costly = METHODS[method].outside or family in ("polyhedral_qp", "nonlinear", "lp")
    costly |= family in CONSTRAINED and "L" not in METHODS[method].auto
    costly |= method in IMPLICIT
    dim = min(dim, 20) if costly else dim
    inexact = (inexact or index % 15 == 3) and family not in ("equation", "max_norm")
    dim = min(dim, MAX_INEXACT_DIM) if inexact else dim
    drawn = {
        "dim": max(dim, 2) if family in ("rosenbrock", "simplex_qp", "lp", "set_qp") else dim,
        "kappa": pick([1.0, 1.001, *10.0 ** np.arange(1, 9), *10 ** rng.uniform(0, 2, 4)]),
        "scale": pick([1.0, 1.0, 1e-12, 1e12, *10 ** rng.uniform(-12, 12, 3)]),
        "shift": pick([0.0, 0.0, 0.0, 1e9, -1e9, 10 ** rng.uniform(0, 9)]),
        "spectrum": pick(["log", "linear", "random", "clustered"]),
        "set": pick(SETS),
        "active": pick([0.0, 0.3, 0.5, 1.0]),
        "rotate": pick([True, False]),
        "bounded": True,
        "tied": pick([True, False]),
        "nullity": 0 if written else pick([0, 0, 0, dim // 2]),
        "inequalities": min(dim, 4) if family == "nonlinear" else None,
        "function": pick(FUNCTIONS.get(family, [""])),
    }
    if family in COMPOSITE:
        drawn |= {"samples": pick([None, None, dim // 2 + 2]), "l1": 10 ** rng.uniform(-4, 0)}
    parameters = {} if written else _parameters(method, rng)
    long_steps = LONG_STEPS * (method in IMPLICIT or bool(parameters.get("backtracking")))
    step = written.step if written else pick(steps_for(method) + long_steps)
    if rewriting:  # the code would not be that method if it ignored a switch
        taken = signature(REWRITINGS[rewriting].function).parameters
        parameters = {k: v for k, v in parameters.items() if k in taken or v is not True}
    if rewriting and not REWRITINGS[rewriting].any_step:
        step = REWRITINGS[rewriting].step
    searches = step in NAMED_STEPS and NAMED_STEPS[step].kind == "search"
    budgets = [30, 60] if costly or searches else [60, 150, 150, 400]
    if method in IMPLICIT and step in LONG_STEPS[-2:]:  # each step may take thousands inside
        budgets = [6]
    return Case(
        family=family,
        settings={key: drawn[key] for key in option_defaults("problem", family) if key in drawn},
        seed=int(rng.integers(1000)),
        method=written.function.__name__ if written else method,
        step=step,
        max_iter=pick(budgets) * (10 if rng.random() < 0.02 else 1),
        tol=pick([0.0, 1e-8]),
        parameters=parameters,
        plain=(inexact or index % 3 == 0) and family != "equation",
        rewriting=rewriting,
        gradient=pick(INEXACT) if inexact else "",
        penalty=penalty,
        strength=pick([1.0, 1.0, *10 ** rng.uniform(-6, 3, 3)]),
    )
