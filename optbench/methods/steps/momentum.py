"""`method.beta`: a constant momentum, in place of the one that a method derives from L and mu."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

from ...model.errors import Unsuitable
from ...model.oracle import Oracle
from ...support.parameters import Limit
from ...theory.facts import Facts
from ...theory.local import accelerated_factor
from ...theory.theorem import Hypothesis

Beta = Annotated[float, Limit(lambda value: 0 <= value < 1, "at least 0 and below 1")]
# Two ways to compute one momentum differ by less. It is absolute, since q cancels near kappa = 1.
SAME_MOMENTUM = 1e-14


@dataclass(frozen=True)
class Momentum:
    """A method's own momentum, as it is written and as a function of q."""

    formula: str
    of_q: Callable[[float], float]

    def own(self, f: Oracle) -> float | None:
        return self.of_q(accelerated_factor(f.L, f.mu)) if f.L and f.mu else None

    def chosen(self, f: Oracle, beta: float | None) -> float:
        """The momentum that a run uses.

        A beta that is the own one up to rounding is replaced by it: the own one sits at a double
        root, where a long run would magnify the difference until it broke the theorem.
        """
        own = self.own(f)
        if own is not None and (beta is None or abs(beta - own) <= SAME_MOMENTUM):
            return own
        if beta is None:
            raise Unsuitable(
                f"the momentum {self.formula} needs L and a strong convexity mu > 0; "
                "method.beta sets another"
            )
        return beta

    def used(self, run: Facts) -> float:
        return self.chosen(run.oracle, run.parameters.get("beta"))

    @property
    def is_own(self) -> Hypothesis:
        """It follows the hypothesis of strong convexity, without which there is no own one."""
        return Hypothesis(
            f"the momentum is {self.formula}", lambda run: self.used(run) == self.own(run.oracle)
        )
