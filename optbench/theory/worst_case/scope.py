"""One method over one class of problems."""

from typing import NamedTuple

from ..reading.coefficients import Coefficients
from ..reading.probe import Code, Unreadable
from ..reading.rest import NO_PROX
from .estimate import worst_case
from .quadratics import worst_on_quadratics
from .question import Question, Worst
from .steps import plans_ahead, read_steps, up_to


class Scope(NamedTuple):
    """The class has the L and mu of the code's setting. Its methods raise Unreadable."""

    code: Code
    iterations: int
    quadratic: bool = False

    @property
    def constrained(self) -> bool:
        """Whether the class has every convex set, perhaps among its penalties."""
        return self.code.setting.has_constraints or self.penalised

    @property
    def penalised(self) -> bool:
        return self.code.setting.has_penalty

    @property
    def constants(self) -> tuple[float, float]:
        L, mu = self.code.setting.L, self.code.setting.mu
        assert L and mu is not None
        return L, mu

    @property
    def plans_ahead(self) -> bool:
        return plans_ahead(self.code, self.constrained, self.iterations)

    def steps(self, budget: int) -> Coefficients:
        return read_steps(self.code, self.constrained, self.iterations, budget)

    def last(self, budget: int) -> int:
        """The last iteration that is studied of a run with that budget."""
        return min(self.iterations, budget, len(self.steps(budget).iterates) - 1)

    def worst(self, question: Question, budget: int) -> Worst:
        budget = budget if self.plans_ahead else self.iterations
        return self.code.remembered(_worst, self.iterations, self.quadratic, question, budget)


def _worst(code: Code, iterations: int, quadratic: bool, question: Question, budget: int) -> Worst:
    scope = Scope(code, iterations)
    (L, mu), steps = scope.constants, scope.steps(budget)
    if scope.penalised and not steps.steps.any():
        raise Unreadable(NO_PROX)
    if not quadratic:
        return worst_case(steps, mu / L, scope.constrained, question)
    found = worst_on_quadratics(up_to(steps, question.k), mu / L, question, declared=True)
    if scope.constrained:  # over a set, only the whole class gives a bound
        return found._replace(upper=scope.worst(question, budget).upper)
    return found
