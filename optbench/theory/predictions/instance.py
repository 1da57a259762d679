"""The quadratic model of a problem at the solution that a run is heading for."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...model.linalg import EPS, Matrix, Vector, diagonal_matrix, largest, norm
from ...model.losses import SQUARES
from ...model.pieces import leads_to
from ...model.problem import Problem
from ...model.spectrum import extreme_eigenvalues
from ...model.structure import Kinked
from ...model.trace import MAX_CHECKPOINT_DIM, Trace
from ..facts import Unknown
from .curvature import curvature_at, diagonal_of, ends_on_face, finite_matrix, has_linear_gradient
from .face import Face, binding_rows, face_at
from .support import large_support, support_at

NEAR = 1e-5  # of the first residual: the last point then stands in for x*
NULL = 64 * EPS  # of the largest eigenvalue: a smaller one is zero
UNEXCITED = 1e-12  # of the iterates' size: a mode this small holds only rounding
TELLING = 1e-6  # of that size: a smaller error cannot show which modes it lacks


@dataclass(frozen=True)
class Local:
    """The eigenvalues of the Hessian on the active face, or only the two extreme ones."""

    point: Vector
    curvatures: Vector
    axes: Matrix  # a column for each curvature, or None
    quadratic: bool
    face: Face | None = None
    proper: bool = False  # an inequality binds
    binds: bool = False  # any constraint does
    hessian: Matrix = None  # in all directions, where there is a face
    penalised: bool = False

    @property
    def curved(self) -> bool:
        return self.face is not None and bool(self.face.bends.any())

    @property
    def null(self) -> np.ndarray:
        return np.abs(self.curvatures) <= NULL * largest(self.curvatures)

    def describe(self) -> str:
        matrix = "Q" if self.quadratic else "the Hessian at x*"
        ends = "the extreme eigenvalues" if self.axes is None else "the eigenvalues"
        place = " on the curved boundary" if self.curved else " on the active face" * self.binds
        if self.penalised:
            place = " on the support" + ", and the penalty's curvature there" * self.curved
        return f"{ends} of {matrix}{place}"


def _size(problem: Problem, point: Vector) -> float:
    return max(norm(point), norm(problem.x0 - point)) or 1.0


def local_model(problem: Problem, point: Vector) -> Local:
    size = _size(problem, point)
    penalised = problem.penalty is not None
    if problem.part(Kinked) is not None:
        raise Unknown("f is not differentiable, so no Hessian decides the rate")
    if penalised and problem.dim > MAX_CHECKPOINT_DIM:
        return _large_penalised(problem, point, size)
    hessian, quadratic = curvature_at(problem, point, size)
    if problem.dim > MAX_CHECKPOINT_DIM:
        return _large(problem, point, size, hessian, quadratic)
    matrix = finite_matrix(hessian)
    if problem.stationary_at_optimum:
        return Local(point, *np.linalg.eigh(matrix), quadratic)
    face = (support_at if penalised else face_at)(problem, point, size)
    curvatures, turn = np.linalg.eigh(face.basis.T @ matrix @ face.basis)
    binds = face.basis.shape[1] < problem.dim
    axes = face.basis @ turn
    return Local(point, curvatures, axes, quadratic, face, face.proper, binds, matrix, penalised)


def _large_penalised(problem: Problem, point: Vector, size: float) -> Local:
    free, terms = large_support(problem, point), problem.finite_sum
    if terms is not None and terms.model is not None:  # the whole Hessian may not fit in memory
        block, quadratic = (
            terms.model.restricted(free).hessian(point[free]),
            terms.model.loss == SQUARES,
        )
    else:
        hessian, quadratic = curvature_at(problem, point, size)
        block = hessian[free][:, free]
    ends, held = np.array(extreme_eigenvalues(block) if len(free) else []), len(free) < problem.dim
    return Local(point, ends, None, quadratic, proper=held, binds=held, penalised=True)


def _large(problem: Problem, point: Vector, size: float, hessian: Matrix, quadratic: bool) -> Local:
    if problem.constraints is not None:
        if not problem.constraints.linear:
            raise Unknown(f"the constraints are curved, with over {MAX_CHECKPOINT_DIM:,} variables")
        normals, _, inequalities = binding_rows(problem, point, size)
        ends, binds = ends_on_face(hessian, normals), normals.shape[0] > 0
        return Local(point, ends, None, quadratic, proper=inequalities > 0, binds=binds)
    if (entries := diagonal_of(hessian)) is not None:
        return Local(point, entries, diagonal_matrix(np.ones(len(entries))), quadratic)
    stated = problem.local_curvature if problem.trusted and quadratic else None
    return Local(point, np.array(stated or extreme_eigenvalues(hessian)), None, quadratic)


def _model_at_optimum(problem: Problem) -> Local:
    assert problem.x_star is not None
    return local_model(problem, problem.x_star)


@dataclass
class Instance:
    """A problem, as one run meets it. `elsewhere`: the run heads for another stationary point."""

    problem: Problem
    trace: Trace
    elsewhere: bool

    @cached_property
    def point(self) -> Vector:
        problem = self.problem
        if problem.x_star is not None and not self.elsewhere:
            return problem.x_star
        residuals = self.trace.residuals
        assert self.trace.last is not None
        if residuals[-1] <= NEAR * residuals[0]:
            return self.trace.last.x
        if problem.stationary_at_optimum and (
            problem.quadratic is not None or has_linear_gradient(problem, 1 - problem.x0 / 3)
        ):
            return problem.x0  # a quadratic has one Hessian everywhere
        raise Unknown("x* is not known, and the run did not get near enough to show it")

    @property
    def size(self) -> float:
        """Of the points that matter."""
        return _size(self.problem, self.point)

    @property
    def has_faces(self) -> bool:
        """Whether a run must first find the active set, or the support."""
        rows = self.problem.constraints
        return bool(rows and rows.inequalities) or self.problem.penalty is not None

    @cached_property
    def local(self) -> Local:
        if self.point is self.problem.x_star:
            return self.problem.derived(_model_at_optimum)
        return local_model(self.problem, self.point)

    @cached_property
    def linear(self) -> bool:
        """Whether the model is exact all the way from the start."""
        rows = self.problem.constraints
        if self.problem.penalty is not None:
            return False
        if rows is None or not self.local.quadratic:
            return self.local.quadratic
        inside = rows.outside(self.problem.x0[None])[0] <= UNEXCITED * self.size
        return bool(inside and not rows.inequalities)

    def offsets(self, x: Vector) -> Vector:
        """x - x* along each axis of the model."""
        local = self.local
        if local.point is self.problem.x_star or not self.linear:
            return (x - local.point) @ local.axes
        slopes = self.problem.gradient(x) @ local.axes
        return slopes / np.where(local.null, np.inf, local.curvatures)

    def excited(self) -> np.ndarray:
        """Which modes of the local model hold more than rounding."""
        if self.linear:
            return np.abs(self.offsets(self.problem.x0)) > UNEXCITED * self.size
        return self.excited_on_the_way(self.offsets, len(self.local.curvatures))

    def excited_on_the_way(self, sizes: Callable[[Vector], Vector], count: int) -> np.ndarray:
        """The same, as the iterates show it. A symmetry can keep a mode empty for a whole run."""
        since = self.trace.settled if self.has_faces else 0
        later = (x for k, x in self.trace.checkpoints.items() if since is not None and k >= since)
        points = [x for x in later if norm(x - self.point) > TELLING * self.size]
        if len(points) < 3:
            return np.ones(count, bool)
        return np.abs([sizes(x) for x in points]).max(axis=0) > UNEXCITED * self.size

    def drift(self, x: Vector) -> float:
        """The largest change in a curvature, or in the boundary's direction, from x* to x."""
        local, problem, change = self.local, self.problem, 0.0
        if local.penalised and not leads_to(problem, x, local.point, self.size):
            return 1.0  # on another support, f has other curvatures
        if local.curved:
            assert local.face is not None
            radius = norm(problem.gradient(local.point)) / local.face.bends.max()
            change = norm(x - local.point) / radius
        if local.quadratic or local.axes is None or not len(local.curvatures):
            return change
        try:
            hessian = finite_matrix(curvature_at(problem, x, self.size).hessian)
        except Unknown:
            return 1.0
        there = np.linalg.eigvalsh(local.axes.T @ hessian @ local.axes)
        return max(change, largest(there / local.curvatures - 1))
