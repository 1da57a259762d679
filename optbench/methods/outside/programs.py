"""What the QP solvers share."""

import numpy as np

from ...model.constraints import Constraints
from ...model.linalg import Matrix, Vector
from ...model.oracle import Oracle
from ...model.problem import Problem


def convex(problem: Problem) -> str | None:
    return None if problem.convex or problem.f_star is not None else "needs a convex problem"


def program_of(f: Oracle) -> tuple[Matrix, Vector, Constraints]:
    """Q, c and the constraints of: minimise x'Qx/2 + c'x."""
    origin = np.zeros(f.dim)
    return f.hessian(origin), f.gradient(origin), f.constraints or Constraints(f.dim)


def trial_program() -> tuple[Matrix, Vector, Constraints]:
    """The smallest QP, on which a solver shows whether it accepts some settings."""
    return np.eye(1), np.ones(1), Constraints(1, G=np.eye(1), h=[1.0])
