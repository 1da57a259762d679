"""Closed forms for the rates of momentum methods on a quadratic."""

from math import sqrt

# A discriminant this small beside its terms is a double root that rounding has split.
DOUBLE_ROOT = 1e-14


def accelerated_factor(L: float, mu: float) -> float:
    """q = (sqrt(kappa) - 1)/(sqrt(kappa) + 1)."""
    return (sqrt(L) - sqrt(mu)) / (sqrt(L) + sqrt(mu))


def largest_root(total: float, product: float) -> float:
    """The larger modulus among the roots of z^2 - total z + product."""
    discriminant = total**2 - 4 * product
    if discriminant <= DOUBLE_ROOT * total**2:
        return sqrt(max(product, 0.0))
    return (abs(total) + sqrt(discriminant)) / 2
