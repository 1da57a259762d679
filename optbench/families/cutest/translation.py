"""Turns one of S2MPJ's problems into a Problem.

The optimum that a problem's file may quote is never used: some are wrong, and others are local.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from ...model.linalg import Matrix, Vector, dense, is_sparse
from ...model.problem import Problem
from ...model.statement import joined_notes
from ..given_program import program_problem
from ..readers.numbers import INFINITE_FROM
from ..readers.program import Program
from .collection import load
from .groups import Groups

# The first letter of a classification: no objective, or a constant, linear or quadratic one.
AT_MOST_QUADRATIC = "NCLQ"
PROBES = 3
PROBE_TOLERANCE = 1e-12  # of the size of the terms


def _sides(lower: Any, upper: Any) -> tuple[Vector, Vector]:
    low, high = (np.array(side, float).ravel() for side in (lower, upper))
    low[low <= -INFINITE_FROM], high[high >= INFINITE_FROM] = -np.inf, np.inf
    return low, high


class Translation:
    def __init__(self, name: str, dim: int | None) -> None:
        self._arguments = name, dim
        self._native = native = load(name, dim)
        self._objective = Groups(native, getattr(native, "objgrps", ()))
        self._H = sparse.csr_array(native.H) if hasattr(native, "H") else None
        rows = np.array(getattr(native, "congrps", ()), int)
        self._is_linear = Groups(native, rows).is_linear
        self._linear = Groups(native, rows[self._is_linear])
        self._curved = Groups(native, rows[~self._is_linear])
        self._bounds = _sides(native.xlower, native.xupper)
        self._limits = _sides(getattr(native, "clower", ()), getattr(native, "cupper", ()))

    def __reduce__(self) -> tuple[type, tuple[str, int | None]]:
        """S2MPJ's objects cannot be pickled, so another process loads its own."""
        return Translation, self._arguments

    def problem(self) -> Problem:
        given = np.array(self._native.x0, float).ravel()
        x0 = np.clip(given, *self._bounds)  # outside them, f may be undefined
        program = self._program(x0)
        problem = self._general(x0) if program is None else program_problem(program)
        moved = "" if np.array_equal(x0, given) else "the standard start was moved into the bounds"
        return problem.amended(note=joined_notes(moved, problem.note))

    def value(self, x: Vector) -> float:
        quadratic = 0.0 if self._H is None else x @ (self._H @ x) / 2
        return float(self._objective.values(x).sum() + quadratic)

    def gradient(self, x: Vector) -> Vector:
        gradient = self._objective.gradient_of_sum(x)
        return gradient if self._H is None else gradient + self._H @ x

    def hessian(self, x: Vector) -> Matrix:
        hessian = self._objective.hessian(x, np.ones(self._objective.count))
        if self._H is None:
            return hessian
        return hessian + (self._H if is_sparse(hessian) else dense(self._H))

    def constraint_values(self, x: Vector) -> Vector:
        return self._curved.values(x)

    def constraint_jacobian(self, x: Vector) -> Matrix:
        return self._curved.jacobian(x)

    def constraint_hessian(self, x: Vector, weights: Vector) -> Matrix:
        return self._curved.hessian(x, weights)

    def _linear_rows(self) -> tuple[Matrix, Vector, Vector]:
        origin = np.zeros(self._linear.dim)
        low, high = (side[self._is_linear] - self._linear.values(origin) for side in self._limits)
        return self._linear.jacobian(origin), low, high

    def _general(self, x0: Vector) -> Problem:
        constraints = [LinearConstraint(*self._linear_rows())] if self._linear.count else []
        if self._curved.count:
            constraints.append(
                NonlinearConstraint(
                    self.constraint_values,
                    *(side[~self._is_linear] for side in self._limits),
                    jac=self.constraint_jacobian,
                    hess=self.constraint_hessian,
                )
            )
        return Problem.from_scipy(
            self.value,
            x0,
            jac=self.gradient,
            hess=self.hessian,
            bounds=Bounds(*self._bounds) if np.isfinite(self._bounds).any() else None,
            constraints=constraints,
        )

    def _program(self, x0: Vector) -> Program | None:
        """The problem as a QP, if it is classified as one and its values bear that out."""
        kind = str(getattr(self._native, "pbclass", "?")).removeprefix("C-C")[:1]
        if self._curved.count or kind not in AT_MOST_QUADRATIC:
            return None
        origin = np.zeros(len(x0))
        Q = sparse.csr_array(self.hessian(origin))
        c, constant = self.gradient(origin), self.value(origin)
        rng = np.random.default_rng(0)
        for reach in np.geomspace(0.1, 1000, PROBES):
            x = x0 + reach * (1 + np.abs(x0)) * rng.standard_normal(len(x0))
            size = abs(constant) + np.abs(x) @ (np.abs(c) + abs(Q) @ np.abs(x))
            miss = self.value(x) - (constant + x @ (c + Q @ x / 2))
            if not abs(miss) <= PROBE_TOLERANCE * size < np.inf:
                return None
        A, row_low, row_high = self._linear_rows()
        return Program(
            Q=((Q + Q.T) / 2).tocsr(),
            c=c,
            constant=constant,
            A=sparse.csr_array(A),
            row_low=row_low,
            row_high=row_high,
            low=self._bounds[0].copy(),
            high=self._bounds[1].copy(),
            x0=x0,
        )
