"""The problems on which a user's method is examined."""

from ..engine.setup import Setup
from ..model.problem import Problem
from ..support.config import Config
from .solving import make_problem

# The easy ones come first, so that a fault is reported where it is simplest to see.
UNCONSTRAINED: dict[str, tuple[str, Config]] = {
    "quadratic": ("quadratic", {}),
    "softplus": ("softplus", {}),
    "logistic": ("logistic", {}),
    "quadratic kappa=1000": ("quadratic", {"kappa": 1000.0}),
    "quadratic scale=0.01": ("quadratic", {"scale": 0.01}),  # where L < 1, and mu is not 1
    "huber": ("huber", {}),
    "worst_case": ("worst_case", {}),
    "equation": ("equation", {}),
}
CONSTRAINED: dict[str, tuple[str, Config]] = {
    "box_qp": ("box_qp", {}),
    "simplex_qp": ("simplex_qp", {}),
    "ball_qp": ("ball_qp", {}),
    "box_qp kappa=1000": ("box_qp", {"kappa": 1000.0}),
}
COMPOSITE: dict[str, tuple[str, Config]] = {
    "lasso": ("lasso", {"kappa": 10.0}),
    "lasso scale=0.01": ("lasso", {"scale": 0.01}),
    "nnls": ("nnls", {"kappa": 10.0}),
    "max_norm": ("max_norm", {}),
}
# With so few terms, a short run shows whether each is drawn as often as the others.
FINITE_SUMS: dict[str, tuple[str, Config]] = {
    "least_squares": ("least_squares", {"dim": 4, "samples": 12}),
    "logistic samples=12": ("logistic", {"dim": 4, "samples": 12}),
    "least_squares scale=0.01": ("least_squares", {"scale": 0.01}),
}
# What a method asks of its oracle if it is meant for such problems.
FOR_COMPOSITE = {"prox", "prox_sum", "subgradient", "penalty"}
FOR_CONSTRAINED = {"project", "feasible_set", "constraints", "prox", "prox_sum"}
FOR_SUMS = {"terms", "term_gradient"}


def problems_for(setup: Setup, asked: set[str]) -> dict[str, Problem]:
    """`asked` has the names that the method looks up on its oracle."""
    # A stochastic method is whole without the prox that ours also take.
    inherits = setup.method.reference is not None and not setup.by_chance
    listed = (FINITE_SUMS if asked & FOR_SUMS or setup.by_chance else {}) | UNCONSTRAINED
    listed |= CONSTRAINED if inherits or asked & FOR_CONSTRAINED else {}
    listed |= COMPOSITE if inherits or asked & FOR_COMPOSITE else {}
    return {name: make_problem(family, **keys) for name, (family, keys) in listed.items()}
