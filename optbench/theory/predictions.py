"""Rates that linearising at the minimum predicts. They are reported and never judged."""

import numpy as np

from ..methods.first_order import momentum
from ..methods.steps import EXACT_STEPS
from ..model.oracle import Oracle
from .facts import Facts


def predicted_rate(facts: Facts) -> float:
    """The asymptotic factor from the extreme eigenvalues of H(x*), or NaN."""
    problem, method, rule = facts.problem, facts.method, facts.step_rule
    if method == "newton_root":
        assert problem.equation is not None
        simple = problem.x_star is not None and np.all(problem.equation[1](problem.x_star))
        return 0.0 if simple else np.nan
    if problem.local_curvature is None:
        return np.nan
    low, high = problem.local_curvature
    if method == "gd" and facts.step in EXACT_STEPS:
        return (high - low) / (high + low)
    if method == "cg":
        return (high**0.5 - low**0.5) / (high**0.5 + low**0.5)
    if method == "newton":
        return abs(1 - rule) if isinstance(rule, float) else 0.0
    if not isinstance(rule, float):
        return np.nan
    if method in ("gd", "projected_gradient"):
        return max(abs(1 - rule * low), abs(1 - rule * high))
    return max((_largest_root(*pair) for pair in _recurrences(facts)), default=np.nan)


def has_double_root(facts: Facts) -> bool:
    """Whether the slowest mode is critically damped, so that the error goes as k rho^k."""
    pairs = _recurrences(facts)
    return bool(pairs) and abs(pairs[0][0] ** 2 - 4 * pairs[0][1]) <= 1e-12 * pairs[0][0] ** 2


def _recurrences(facts: Facts) -> list[tuple[float, float]]:
    """The sum and product of a momentum method's two roots, at each extreme eigenvalue."""
    curvatures, rule = facts.problem.local_curvature, facts.step_rule
    if curvatures is None or facts.method not in ("heavy_ball", "nesterov_sc"):
        return []
    q, gains = momentum(Oracle(facts.problem)), [1 - rule * value for value in curvatures]
    if facts.method == "heavy_ball":
        return [(gain + q * q, q * q) for gain in gains]
    return [((1 + q) * gain, q * gain) for gain in gains]


def _largest_root(total: float, product: float) -> float:
    """The larger modulus among the roots of z^2 - total z + product."""
    discriminant = total**2 - 4 * product
    if discriminant <= 1e-14 * total**2:
        return max(product, 0.0) ** 0.5
    return (abs(total) + discriminant**0.5) / 2
