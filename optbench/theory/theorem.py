"""A theorem is data. The audit, the report and the docs all read it from here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..support.errors import unknown_name
from .facts import Facts

KINDS = ("guarantee", "certificate", "floor", "expectation")
# What can be bounded, and how it is written.
QUANTITIES = {
    "distance": "e_k",
    "distance_squared": "e_k^2",
    "gap": "D_k",
    "best_gap": "min of D_j over j <= k",
    "grad_norm": "||g_k||",
    "best_grad_norm": "min of ||g_j|| over j < k",
    "dual_distance": "||(lam, nu)_k - (lam, nu)*||",
    "volume": "(volume_k / volume_0)^(1/n)",
}


@dataclass(frozen=True)
class Hypothesis:
    text: str
    holds: Callable[[Facts], object]


@dataclass(frozen=True)
class Theorem:
    """`bound(facts)` gives the bound for each iteration in `facts.k`, NaN where it is silent.

    methods: those that it is about, for the manual. A method's own list decides what is audited.
    kind: a guarantee is an upper bound known in advance; a certificate is an upper bound computed
        from the iterate; a floor is a lower bound; an expectation is an upper bound on the mean
        over a method's random numbers, and is judged over the repeats.
    rate: the factor per iteration that the bound implies, on the scale of ||x - x*||.
    tight: `optbench run` overrides for an instance that attains the bound, if it is tight.
    solves: whether the rounding of a linear solve, eps kappa, enters the quantity or the bound.
    implicit: each step solves for the prox of f, whose rounding grows with tL.
    margin: an absolute allowance for a bound that is itself only approximate.
    feasible: a bound on the gap speaks of feasible iterates, and is not judged on others.
    """

    name: str
    statement: str
    quantity: str
    bound: Callable[[Facts], ArrayLike]
    hypotheses: Sequence[Hypothesis] = ()
    citation: str = ""
    methods: Sequence[str] = ()
    kind: Literal["guarantee", "certificate", "floor", "expectation"] = "guarantee"
    rate: Callable[[Facts], float] | None = None
    tight: str = ""
    solves: bool = False
    margin: Callable[[Facts], ArrayLike] | None = None
    feasible: bool = True
    implicit: bool = False

    def __post_init__(self) -> None:
        if self.quantity not in QUANTITIES:
            raise unknown_name("quantity", self.quantity, QUANTITIES)
        if self.kind not in KINDS:
            raise unknown_name("kind", self.kind, KINDS)


def distance_factor(gap_factor: float) -> float:
    """A factor on the gap, as a factor on the scale of ||x - x*||."""
    return np.sqrt(max(gap_factor, 0.0))
