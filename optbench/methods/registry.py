"""What the harness knows about a method: its generator, its steps and what it needs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeAlias, TypeVar

from ..model.errors import Unsuitable
from ..model.linalg import DENSE_LIMIT, Vector
from ..model.oracle import Oracle
from ..model.problem import Problem
from ..model.trace import Iterate

Iterates: TypeAlias = Iterator[Vector | Iterate]
Need: TypeAlias = Callable[[Problem], str | None]  # why the problem will not do
Function = TypeVar("Function", bound=Callable[..., Any])

FIXED = ("fixed",)
SCHEDULED = ("fixed", "schedule")
SEARCHED = ("fixed", "schedule", "search")


@dataclass(frozen=True)
class Method:
    name: str
    function: Callable[..., Any]
    # The kinds of step rule it takes, and what `step=auto` means. No kinds: it has no step.
    steps: tuple[str, ...] = ()
    auto: str = "auto"
    needs: tuple[Need, ...] = ()
    # The (L, mu) that a step formula refers to, if not those of f.
    constants: Callable[[Problem], tuple[float, float]] | None = None
    # An outside solver calls back with its iterates instead of yielding them.
    outside: bool = False
    solves_equations: bool = False
    # A user's own theorems.
    theorems: tuple[Any, ...] = field(default=(), repr=False)

    @property
    def summary(self) -> str:
        return (self.function.__doc__ or "").strip().partition("\n")[0]

    def require(self, problem: Problem) -> None:
        if (problem.equation is not None) != self.solves_equations:
            wanted = "an equation" if self.solves_equations else "an objective, not an equation"
            raise Unsuitable(f"{self.name} needs {wanted}")
        for need in self.needs:
            if reason := need(problem):
                raise Unsuitable(f"{self.name} {reason}")


METHODS: dict[str, Method] = {}


def method(name: str, **traits: Any) -> Callable[[Function], Function]:
    """Register `function(f, x, step, *, parameters...)`; without `steps` it takes no step."""

    def register(function: Function) -> Function:
        METHODS[name] = Method(name, function, **traits)
        return function

    return register


def unconstrained(problem: Problem) -> str | None:
    return "cannot handle constraints" if problem.constraints else None


def constrained(problem: Problem) -> str | None:
    return None if problem.constraints else "needs constraints"


def projection(problem: Problem) -> str | None:
    missing = problem.constraints and problem.feasible_set is None
    return "needs a feasible set with a projection" if missing else None


def smooth_constraints(problem: Problem) -> str | None:
    rough = problem.feasible_set is not None and not problem.feasible_set.smooth
    return "needs differentiable constraints" if rough else None


def second_derivatives(problem: Problem) -> str | None:
    if problem.hessian is None:
        return "needs a Hessian"
    missing = problem.constraints and not problem.constraints.has_hessians
    return "needs the Hessians of the constraints" if missing else None


def convex_constraints(problem: Problem) -> str | None:
    return (
        "needs convex constraints"
        if problem.constraints and not problem.constraints.convex
        else None
    )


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
