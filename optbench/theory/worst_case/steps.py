"""A method's coefficients as performance estimation needs them."""

from dataclasses import replace

import numpy as np

from ..reading.coefficients import ITERATIONS, Coefficients, read_coefficients
from ..reading.probe import Code, Unreadable
from ..reading.recurrence import pulls_to_origin


class _WithBudget:
    """A probe's oracle enlarges the budget to fit the reading, which would move a last step."""

    def __init__(self, oracle: object, budget: int) -> None:
        self._oracle, self.budget = oracle, budget

    def __getattr__(self, name: str) -> object:
        return getattr(self._oracle, name)


def plans_ahead(code: Code, projects: bool, iterations: int) -> bool:
    """Whether its steps may depend on the budget. Raises Unreadable."""
    return "budget" in _long_reading(code, projects, iterations).reads


def read_steps(code: Code, projects: bool, iterations: int, budget: int) -> Coefficients:
    """At least that many iterations of a run with that budget, unless the method ends sooner."""
    found = _long_reading(code, projects, iterations)
    if "budget" in found.reads:
        found = code.remembered(_within_budget, projects, min(iterations, budget), budget)
    if pulls_to_origin(found):
        raise Unreadable("it pulls x towards the origin, so its worst case depends on where x* is")
    return found


def _long_reading(code: Code, projects: bool, iterations: int) -> Coefficients:
    """In a short one, a restart test may never fire and so pass for linear."""
    return read_coefficients(code, projects, max(iterations, ITERATIONS))


def _within_budget(code: Code, projects: bool, iterations: int, budget: int) -> Coefficients:
    exact = replace(code, start=lambda f, x: code.start(_WithBudget(f, budget), x), _memory={})
    return read_coefficients(exact, projects, iterations)


def up_to(steps: Coefficients, k: int) -> Coefficients:
    """Only what leads to x_0 ... x_k."""
    calls = steps.calls_before[k]
    return replace(
        steps,
        queries=steps.queries[:calls, : calls + 1],
        projections=steps.projections[:calls],
        steps=steps.steps[:calls],
        iterates=steps.iterates[: k + 1, : calls + 1],
        calls_before=steps.calls_before[: k + 1],
    )


def on_sets(steps: Coefficients) -> Coefficients:
    """The same method where the penalty is a set, whose prox takes no notice of t."""
    return replace(steps, steps=np.zeros(len(steps.steps)))
