"""A theorem is data. The audit, the report and the docs all read it from here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

from ..model.errors import unknown_name
from .facts import Facts

Function = TypeVar("Function", bound=Callable[..., Any])

# What can be bounded, and how it is written.
QUANTITIES = {
    "distance": "e_k",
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
    holds: Callable[[Facts], Any]


@dataclass(frozen=True)
class Theorem:
    """`bound(facts)` gives the bound for each iteration in `facts.k`, NaN where it is silent.

    kind: a guarantee is an upper bound known in advance; a certificate is an upper bound computed
        from the iterate; a floor is a lower bound.
    rate: the factor per iteration that the bound implies, on the scale of ||x - x*||.
    tight: `optbench run` overrides for an instance that attains the bound, if it is tight.
    solves: whether the rounding of a linear solve, eps kappa, enters the quantity or the bound.
    margin: an absolute allowance for a bound that is itself only approximate.
    """

    name: str
    statement: str
    quantity: str
    bound: Callable[[Facts], Any]
    hypotheses: Sequence[Hypothesis] = ()
    citation: str = ""
    methods: Sequence[str] = ()  # none: every method
    kind: Literal["guarantee", "certificate", "floor"] = "guarantee"
    rate: Callable[[Facts], float] | None = None
    tight: str = ""
    solves: bool = False
    margin: Callable[[Facts], Any] | None = None

    def __post_init__(self) -> None:
        if self.quantity not in QUANTITIES:
            raise unknown_name("quantity", self.quantity, QUANTITIES)


def claims(*theorems: Theorem) -> Callable[[Function], Function]:
    """Attach theorems to your own method, to have every run of it audited against them."""

    def attach(function: Any) -> Any:
        function.theorems = (*theorems, *getattr(function, "theorems", ()))
        return function

    return attach
