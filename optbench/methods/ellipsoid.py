"""The ellipsoid method."""

from math import log, sqrt

import numpy as np

from ..model.errors import AtRest
from ..model.linalg import EPS, Vector, norm
from ..model.oracle import Oracle
from ..model.trace import Iterate
from ..support.parameters import Positive
from ..theory import hypotheses as h
from ..theory.facts import Facts, Unknown
from ..theory.predictions.instance import Instance
from ..theory.predictions.prediction import Prediction
from ..theory.theorem import Hypothesis, Theorem
from . import needs
from .registry import Iterates, method


def _best_gap(run: Facts) -> Vector:
    radius = run.column("radius")[0]
    return run.L * (radius + run.R) * radius * np.exp(-run.k / (2 * run.n**2))


_HOLDS_X_STAR = Hypothesis("the first ball holds x*", lambda run: run.column("radius")[0] >= run.R)
VOLUME = Theorem(
    name="ellipsoid_volume",
    statement="the volume shrinks by exp(-1/(2n)) or better",
    quantity="volume",
    bound=lambda run: np.exp(-run.k / (2 * run.n**2)),
    citation="Yudin and Nemirovski; Shor",
    kind="certificate",
)
BEST_GAP = Theorem(
    name="ellipsoid",
    statement="best D_k <= G r exp(-k/(2n^2)), with G = L (r + R)",
    quantity="best_gap",
    bound=_best_gap,
    hypotheses=(h.SMOOTH, h.CONVEX, _HOLDS_X_STAR),
    citation="Yudin and Nemirovski; Shor",
    rate=lambda run: np.exp(-1 / (4 * run.n**2)),
)
CERTIFICATE = Theorem(
    name="ellipsoid_certificate",
    statement="D_k <= sqrt(g'Pg)",
    quantity="gap",
    bound=lambda run: run.column("certificate"),
    hypotheses=(h.CONVEX, _HOLDS_X_STAR),
    citation="From convexity",
    kind="certificate",
)


def _predict(run: Facts, instance: Instance) -> Prediction:
    """Around a proper minimum the ellipsoid stays round, so its axes shrink as its volume does."""
    n, slopes = run.n, run.column("grad_norm")
    if not run.problem.convex and not slopes.min() <= 1e-5 * slopes[0]:
        raise Unknown("f is not known to be convex, so the ellipsoid may not hold a minimum")
    if instance.local.null.any():
        raise Unknown("the Hessian at x* is singular, so the ellipsoid does not stay round")
    volume = n / (n + 1) * (n * n / (n * n - 1)) ** ((n - 1) / 2) if n > 1 else 1 / 2
    source = "the n-th root of the factor by which each cut shrinks the volume"
    return Prediction("linear", volume ** (1 / n), power=0.0, source=source)


@method(
    "ellipsoid",
    label="The ellipsoid method",
    colour="#999933",
    needs=[needs.unconstrained, needs.dense_matrix],
    theorems=[VOLUME, BEST_GAP, CERTIFICATE],
    predict=_predict,
)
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
