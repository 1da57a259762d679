"""A general polyhedron: projection by non-negative least squares, vertices by an LP solver."""

from functools import cached_property

import numpy as np

from .constraints import Constraints
from .errors import Stalled, Unsuitable
from .linalg import EPS, Rows, Vector, dense, largest, norm, row_norms
from .sets import FeasibleSet

MAX_ENTRIES = 1_000_000  # variables x (variables + constraints), as the projection is dense


class Polyhedron(FeasibleSet):
    accuracy = 1e-13

    def __init__(self, constraints: Constraints) -> None:
        self._constraints, self.dim = constraints, constraints.dim

    @property
    def constraints(self) -> Constraints:
        return self._constraints

    @property
    def small(self) -> bool:
        rows = len(self._constraints.h) + len(self._constraints.b)
        return self.dim * (self.dim + rows) <= MAX_ENTRIES

    @cached_property
    def reduced(self) -> tuple[Vector, Rows, Rows, Vector]:
        """(origin, basis, G, h) such that the set is {origin + basis y: Gy <= h}."""
        from scipy.linalg import null_space

        if not self.small:
            raise Unsuitable("projecting on this polyhedron would need a dense n x n matrix")
        rows = self._constraints
        origin: Vector = np.zeros(self.dim)
        basis = np.eye(self.dim)
        if len(rows.b):
            A = dense(rows.A)
            origin, basis = np.linalg.lstsq(A, rows.b)[0].astype(float), null_space(A)
            if largest(A @ origin - rows.b) > 1e-8 * (1 + largest(rows.b)):
                raise Stalled("the problem is infeasible: Ax = b has no solution")
        G, h = dense(rows.G) @ basis, rows.h - rows.G @ origin
        varying = row_norms(G) > 1e-12 * row_norms(dense(rows.G))
        if (h[~varying] < -1e-8 * (1 + np.abs(rows.h[~varying]))).any():
            raise Stalled("the problem is infeasible: an inequality contradicts Ax = b")
        return origin, basis, G[varying], h[varying]

    def project(self, x: Vector) -> Vector:
        origin, basis, G, h = self.reduced
        y = basis.T @ (x - origin)
        return origin + basis @ (y + shortest_feasible(G, h - G @ y))

    def minimise_linear(self, cost: Vector) -> Vector:
        result = self._constraints.minimise_linear(cost)
        if result.status != 0:
            raise Stalled(f"the linear subproblem has no solution: {result.message}")
        return result.x

    @cached_property
    def diameter(self) -> float:
        """The diagonal of the bounding box."""
        if not self.small:
            raise Unsuitable("this polyhedron is too large to find its diameter")
        if self._constraints.empty:
            raise Stalled("the problem is infeasible: the constraints contradict each other")
        widths = []
        for axis in np.eye(self.dim):
            low, high = (self._constraints.minimise_linear(sign * axis) for sign in (1, -1))
            if low.status != 0 or high.status != 0:
                return np.inf
            widths.append(axis @ (high.x - low.x))
        return norm(np.array(widths))


def shortest_feasible(G: Rows, h: Vector) -> Vector:
    """The shortest y with Gy <= h, by Lawson and Hanson's reduction to NNLS."""
    from scipy.optimize import nnls

    if not np.isfinite(h).all():
        return np.full(G.shape[1], np.nan)
    if (h >= 0).all():
        return np.zeros(G.shape[1])
    lengths = row_norms(G)
    G, h = G / lengths[:, None], h / lengths
    target = np.append(np.zeros(G.shape[1]), 1.0)
    unit = -h.min()
    # The reduction loses digits unless y is about one unit long, which a first pass finds out.
    for _ in range(4):
        system = -np.vstack([G.T, h / unit])
        weights = nnls(system, target, maxiter=30 * len(h) + 100)[0]
        residual = norm(system @ weights - target)
        if residual > 1e-2:
            active = weights > 0
            y = np.linalg.lstsq(G[active], h[active])[0]
            if (G @ y - h).max() <= 1e-8 * max(norm(y), largest(h)):
                return y
            break
        unit /= max(residual, EPS**0.5)
    raise Stalled("no feasible point was found: the problem is infeasible or too degenerate")
