"""Plain members of a class, which show a method or a theorem what kind of problem it has."""

import numpy as np

from ...model.problem import Problem, Quadratic
from ...model.sets import Ball
from .planes import Slope


def member(
    L: float,
    mu: float,
    constrained: bool,
    quadratic: bool,
    R: float = 1.0,
    dim: int = 2,
    penalised: bool = False,
) -> Problem:
    """Members of two dimensions have nothing in common but the other arguments."""
    rng = np.random.default_rng(dim)
    centre, direction = R * rng.standard_normal((2, dim))
    slope = L * R * rng.standard_normal(dim) if penalised else np.zeros(dim)
    form = Quadratic(np.diag(np.linspace(mu, L, dim)), centre, slope, L * R**2 * dim)
    x0 = centre + R * direction / np.linalg.norm(direction)
    facts = {"L": L, "mu": mu, "x_star": centre, "f_star": form.constant}
    if penalised:  # a penalty can stand for any set, so there is none besides
        facts |= {"penalty": Slope(-slope), "f_star": form.constant - slope @ centre}
    elif constrained:
        facts["feasible_set"] = Ball(centre, dim * R)
    if quadratic:
        return form.problem(x0, **facts)
    return Problem(form.value, form.gradient, x0).amended(**facts)
