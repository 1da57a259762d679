"""Looks at users' functions away from any run: to compare two, or to find their curvature."""

from collections.abc import Callable

import numpy as np

from .linalg import Rows, Vector, largest, norm
from .numbers import real_array

AGREEMENT = 1e-10  # of the largest value: more than another order of operations can change
WIDTH = 1e-5  # of a central difference, relative to the point's size


class Probes:
    """A few points around the start and the minimiser, always the same ones."""

    def __init__(self, x0: Vector, x_star: Vector | None = None) -> None:
        centres = [x0] if x_star is None or x_star.shape != x0.shape else [x0, x_star]
        reach = norm(centres[0] - centres[-1]) or norm(x0) or 1.0
        directions = np.random.default_rng(0).standard_normal((3, len(x0))) / np.sqrt(len(x0))
        offsets = reach * np.array([[0.01], [0.2], [1.0]]) * directions
        self.points = [*centres, *(centre + offset for centre in centres for offset in offsets)]

    @staticmethod
    def attempt(function: Callable, x: Vector) -> Vector | None:
        """The result as a flat array, or None where the function is not defined."""
        try:
            with np.errstate(all="ignore"):
                result = real_array("the result", function(x.copy())).ravel()
        except Exception:  # no run has asked for this point, so it may lie outside the domain
            return None
        return result if np.isfinite(result).all() else None

    def agree(self, first: Callable, second: Callable) -> bool:
        if first is second:
            return True
        size = difference = 0.0
        defined = False
        for x in self.points:
            left, right = self.attempt(first, x), self.attempt(second, x)
            if left is None and right is None:
                continue
            if left is None or right is None or left.shape != right.shape:
                return False
            defined = True
            size, difference = max(size, largest(left)), max(difference, largest(left - right))
        return defined and difference <= AGREEMENT * size


def curvature_along(gradient: Callable, x: Vector, direction: Vector) -> Vector | None:
    """The Hessian times a unit vector, from a central difference of the gradient."""
    width = WIDTH * max(1.0, abs(float(x @ direction)))
    ahead, behind = (Probes.attempt(gradient, x + sign * width * direction) for sign in (1, -1))
    if ahead is None or behind is None or ahead.shape != x.shape:
        return None
    return (ahead - behind) / (2 * width)


def differenced_hessian(gradient: Callable, x: Vector, basis: Rows | None = None) -> Rows | None:
    """The Hessian, or its restriction to the orthonormal rows of `basis`."""
    basis = np.eye(len(x)) if basis is None else basis
    products = []
    for direction in basis:
        if (product := curvature_along(gradient, x, direction)) is None:
            return None
        products.append(product)
    hessian = basis @ np.array(products).T
    return (hessian + hessian.T) / 2
