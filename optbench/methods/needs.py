"""What a method may need of a problem. Each function gives the reason why it will not do."""

from ..model.coordinates import coordinate_constants as constants_along_axes
from ..model.linalg import DENSE_LIMIT
from ..model.oracle import NO_TERMS, Oracle
from ..model.problem import Problem
from ..model.proximal import NO_JOINT_PROX


def unconstrained(problem: Problem) -> str | None:
    return "cannot handle constraints" if problem.constraints else None


def constrained(problem: Problem) -> str | None:
    return None if problem.constraints else "needs constraints"


def projection(problem: Problem) -> str | None:
    missing = problem.constraints and problem.feasible_set is None
    return "needs a feasible set with a projection" if missing else None


def prox(problem: Problem) -> str | None:
    if problem.penalty is not None and problem.proximal_term is None:
        return NO_JOINT_PROX
    return projection(problem)


def terms(problem: Problem) -> str | None:
    return NO_TERMS if problem.finite_sum is None else None


def coordinate_constants(problem: Problem) -> str | None:
    known = problem.derived(constants_along_axes) is not None
    return None if known else "needs a constant L, which this problem does not give"


def smooth_constraints(problem: Problem) -> str | None:
    rough = problem.constraints and not problem.constraints.smooth
    return "needs differentiable constraints" if rough else None


def convex_constraints(problem: Problem) -> str | None:
    if problem.constraints and problem.constraints.equalities > len(problem.constraints.b):
        return "cannot handle non-linear equalities"
    bent = problem.constraints and not problem.constraints.convex
    return "needs convex constraints" if bent else None


def hessian(problem: Problem) -> str | None:
    return "needs a Hessian" if problem.hessian is None else None


def second_derivatives(problem: Problem) -> str | None:
    missing = problem.constraints and not problem.constraints.has_hessians
    return hessian(problem) or ("needs the Hessians of the constraints" if missing else None)


def strong_convexity(problem: Problem) -> str | None:
    f = Oracle(problem)
    return None if f.mu and f.L else "needs L and a strong convexity mu > 0"


def quadratic_program(problem: Problem) -> str | None:
    linear = problem.constraints is None or problem.constraints.linear
    return None if problem.quadratic and linear else "needs a QP or an LP"


def dense_matrix(problem: Problem) -> str | None:
    if problem.dim <= DENSE_LIMIT:
        return None
    return f"would need a dense n x n matrix, and n = {problem.dim:,} is above {DENSE_LIMIT:,}"
