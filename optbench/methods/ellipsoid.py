"""The ellipsoid method."""

from math import log, sqrt

import numpy as np

from ..model.errors import AtRest
from ..model.linalg import EPS, Vector, norm
from ..model.oracle import Oracle
from ..model.parameters import Positive
from ..model.trace import Iterate
from .registry import Iterates, dense_matrix, method, unconstrained


@method("ellipsoid", needs=(unconstrained, dense_matrix))
def ellipsoid(f: Oracle, x: Vector, *, radius: Positive | None) -> Iterates:
    """The ellipsoid method, from a ball that must hold x*; bisection in one dimension."""
    n, gradient = f.dim, f.gradient(x)
    if radius is None:
        radius = (f.mu and norm(gradient) / f.mu) or 10 * (sqrt(n) + norm(x))
    # The ellipsoid is {x + Bu: ||u|| <= 1}. Updating B keeps P = BB' positive definite.
    B = radius * np.eye(n)
    widen = n / sqrt(n * n - 1) if n > 1 else 1.0
    while True:
        normal = B.T @ gradient
        depth = norm(normal)
        shape = {}
        if n == 2:
            P = B @ B.T
            shape = {"shape_11": P[0, 0], "shape_12": P[0, 1], "shape_22": P[1, 1]}
        volume = np.linalg.slogdet(B)[1] - n * log(radius)
        yield Iterate(x, certificate=depth, radius=radius, log_volume=volume, **shape)
        # Any thinner across the cut, and rounding could push x* out of the ellipsoid.
        if depth <= 1e3 * EPS * norm(gradient) * max(norm(x), np.abs(B).max()):
            raise AtRest(
                "the ellipsoid is as thin as rounding allows; if f is not convex, or the first "
                "ball too small, it may not hold x*"
            )
        axis = normal / depth
        reach = B @ axis
        x = x - reach / (n + 1)
        B = widen * B + (n / (n + 1) - widen) * np.outer(reach, axis)
        gradient = f.gradient(x)
