"""A member of the class, and a start, on which a method does as badly as it can."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...model.constraints import Constraints, Multipliers
from ...model.linalg import Rows, Vector, norm, row_dots, row_norms
from ...model.polyhedron import Polyhedron
from ...model.problem import Problem, Quadratic
from .envelope import Envelope
from .planes import Planes, Slope


class Witness(Protocol):
    def problem(self, L: float, mu: float, R: float = 1.0) -> Problem:
        """With x* = 0 and f* = 0, and the start at distance R."""


@dataclass(frozen=True)
class Mode:
    """A quadratic, started on the eigenvector of `curvature` L."""

    curvature: float
    declared: bool = True  # otherwise a method or a theorem sees it as any other function

    def problem(self, L: float, mu: float, R: float = 1.0) -> Problem:
        spectrum, origin = np.array([mu, np.clip(L * self.curvature, mu, L), L]), np.zeros(3)
        form = Quadratic(np.diag(spectrum), origin, origin)
        problem = form.problem([0.0, R, 0.0], L=L, mu=mu, x_star=origin, f_star=0.0)
        if not self.declared:
            problem = problem.amended(quadratic=None, hessian=None)
        problem.trusted = True
        return problem


@dataclass(frozen=True)
class Tilted:
    """L x^2/2, with a slope of `tilt` L R added to f and taken away again by the penalty."""

    tilt: float

    def problem(self, L: float, mu: float, R: float = 1.0) -> Problem:
        origin, slope = np.zeros(1), np.array([self.tilt * L * R])
        form = Quadratic(np.array([[L]]), origin, slope)
        problem = Problem(
            form.value, form.gradient, [R], None, L, mu, origin, penalty=Slope(-slope)
        )
        problem.trusted = True
        return problem


@dataclass(frozen=True)
class Interpolant:
    """f(x) = mu |x|^2/2 + (L - mu) h(x) + L tilt'x, where h passes through the given data.

    Where the data are inexact h misses them a little, but f is still in the class. The feasible
    set has a half-space for each normal, moved so that it holds all of `feasible`.
    """

    start: Vector
    points: Rows
    slopes: Rows  # of h
    values: Vector  # of h
    tilt: Vector
    feasible: Rows  # none if there are no constraints
    normals: Rows
    planes: tuple[Rows, Vector] | None = None  # the slopes and offsets of a penalty

    def problem(self, L: float, mu: float, R: float = 1.0) -> Problem:
        scale, origin = R / norm(self.start), np.zeros(len(self.start))
        offsets = row_dots(self.slopes, self.points - self.slopes / 2) - self.values
        h = Envelope(
            scale * np.vstack([origin, self.slopes]),
            scale**2 * np.append(0.0, np.maximum(offsets, 0.0)),
        )
        tilt = L * scale * self.tilt

        def value(x: Vector) -> float:
            x = np.asarray(x, float)
            return float(mu * (x @ x) / 2 + (L - mu) * h(x)[0] + tilt @ x)

        def gradient(x: Vector) -> Vector:
            x = np.asarray(x, float)
            return mu * x + (L - mu) * h(x)[1] + tilt

        problem = Problem(value, gradient, scale * self.start, None, L, mu, origin, f_star=0.0)
        if self.planes is not None:
            slopes, offsets = np.vstack([origin, self.planes[0]]), np.append(0.0, self.planes[1])
            penalty = Planes(L * scale * slopes, L * scale**2 * np.maximum(offsets, 0.0))
            problem = problem.amended(penalty=penalty)
        if len(self.feasible):
            problem = self._constrained(problem, scale, tilt)
        problem.trusted = True
        return problem

    def _constrained(self, problem: Problem, scale: float, tilt: Vector) -> Problem:
        # A wall beyond the start keeps this a set with constraints, even if no other is needed.
        normals = np.vstack([self.normals, self.start])
        normals = normals[row_norms(normals) > 0]
        normals /= row_norms(normals)[:, None]
        sides = scale * (normals @ self.feasible.T).max(axis=1, initial=0.0)
        multipliers, x0 = np.zeros(len(sides)), problem.x0
        if tilt.any():  # the wall that makes 0 a minimiser, which the start must not be behind
            inward = tilt / norm(tilt)
            x0 = x0 - min(float(inward @ x0), 0.0) * inward
            x0 *= norm(problem.x0) / norm(x0)
            sides = np.append(np.maximum(sides, normals @ x0), 0.0)
            normals, multipliers = np.vstack([normals, -inward]), np.append(multipliers, norm(tilt))
        return problem.amended(
            x0=x0,
            feasible_set=Polyhedron(Constraints(problem.dim, G=normals, h=sides)),
            multipliers=Multipliers(multipliers, np.zeros(0)),
        )
