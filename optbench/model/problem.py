"""A minimisation problem and what is known about it."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import InitVar, dataclass, fields, replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from ..support.errors import InputError, unknown_name
from .automatic import Automatic
from .constraints import Constraints, Multipliers
from .finite_sum import FiniteSum, as_finite_sum, mean_of_terms
from .functions import flattened, stated_gradient
from .linalg import Matrix, Rows, Vector
from .numbers import real_array, real_number, real_point
from .optimum import Optimum
from .penalties import Penalty, as_penalty
from .region import Region
from .revision import drop_stale
from .scipy_style import problem_arguments
from .sets import FeasibleSet
from .statement import Statement
from .structure import Equation, Kinked, Part, QuadraticForm, WorstCase


class _Unstated:
    """Unlike None, which withdraws a fact, this leaves it as the parts have it."""

    def __repr__(self) -> str:
        return "unstated"


UNSTATED: Any = _Unstated()
# The constructor's arguments that fill a field of `optimum`.
_OF_OPTIMUM = {
    "x_star": "x",
    "f_star": "f",
    "multipliers": "multipliers",
    "gap": "gap",
    "solution_distance": "distance",
    "active_curvature": "curvature",
    "x_star_error": "x_error",
    "f_star_error": "f_error",
    "multiplier_error": "multiplier_error",
}
# Those that add a part to `structure`: its kind, and how to make it.
_OF_STRUCTURE: dict[str, tuple[type[Part], Callable[..., Part]]] = {
    "quadratic": (QuadraticForm, lambda form: form),
    "penalty": (Penalty, as_penalty),
    "G": (Kinked, Kinked),
    "finite_sum": (FiniteSum, as_finite_sum),
    "equation": (Equation, lambda functions: Equation(*functions)),
    "worst_case": (WorstCase, lambda _: WorstCase()),
}
_FIELDS = [field.name for field in fields(Statement) if field.init]
_ARGUMENTS = {*_FIELDS, *_OF_OPTIMUM, *_OF_STRUCTURE, "feasible_set", "constraints"}
_ITSELF: Any = property(lambda self: self)
_CONSTANTS = ("L", "mu", "hessian_lipschitz")


@dataclass(eq=False, init=False)
class Problem(Statement):
    """Minimise `value` from `x0`. Every optional fact lets more theorems be judged.

    penalty: a convex term with a prox, such as `L1(0.5)`, that is added to `value`. The minimum
        and the gap are then those of the sum; `gradient`, L and mu still describe `value` alone.
    gradient: without one, autograd or central differences give it; "differences" asks for those.
    x0: if it is a matrix, the functions see x in that shape. Methods and results have it flat.
    L: a Lipschitz constant of the gradient, valid everywhere.
    G: says that `value` is not differentiable, and `gradient` gives a subgradient of length <= G.
    mu: the strong convexity; 0 says "convex", None says "not known to be convex".
    x_star, f_star: a minimiser and the minimum. Either may be given alone.
    feasible_set: a set with a projection.
    constraints: the general form. Given with a set, x must meet both.
    multipliers: the Lagrange multipliers at x_star.
    hessian_lipschitz: a Lipschitz constant of the Hessian, for Newton's theorem.
    gap: f(x) - f*, where it can be computed with less cancellation than by subtracting.

    These and the other arguments fill three parts: `region`, `optimum` and `structure`.
    `dataclasses.replace` and assignment keep only those facts that still hold afterwards.
    """

    # `dataclasses.replace` reads this, so the new problem learns which one it was made from.
    replaces: InitVar["Problem | None"] = _ITSELF

    def __init__(
        self,
        value: Callable[[Vector], float],
        gradient: Callable[[Vector], Vector] | Literal["differences"] | None = None,
        x0: ArrayLike = UNSTATED,
        hessian: Callable[[Vector], Matrix] | None = None,
        L: float | None = None,
        mu: float | None = None,
        x_star: ArrayLike | None = UNSTATED,
        f_star: float | None = UNSTATED,
        feasible_set: FeasibleSet | None = UNSTATED,
        constraints: Constraints | None = UNSTATED,
        multipliers: Multipliers | None = UNSTATED,
        hessian_lipschitz: float | None = None,
        gap: Callable[[Vector], float] | None = UNSTATED,
        quadratic: QuadraticForm | None = UNSTATED,
        solution_distance: Callable[[Rows], Vector] | None = UNSTATED,
        active_curvature: tuple[float, float] | None = UNSTATED,
        x_star_error: float = UNSTATED,
        f_star_error: float = UNSTATED,
        multiplier_error: float = UNSTATED,
        equation: tuple[Callable[[Vector], Vector], Callable[[Vector], Matrix]] | None = UNSTATED,
        worst_case: bool = UNSTATED,
        note: str = "",
        *,
        penalty: Penalty | FeasibleSet | None = UNSTATED,
        G: float | None = UNSTATED,
        finite_sum: FiniteSum | None = UNSTATED,
        region: Region = UNSTATED,
        optimum: Optimum = UNSTATED,
        structure: Sequence[Part] = (),
        shape: tuple[int, ...] | None = None,
        replaces: "Problem | None" = None,
    ) -> None:
        if x0 is UNSTATED:
            raise InputError("a Problem needs a start: Problem(value, x0=...)")
        given = {k: v for k, v in locals().items() if k in _ARGUMENTS and v is not UNSTATED}
        vars(self).update(vars(_stated(given, replaces)))
        self.check()
        self._derive_minimum()

    @classmethod
    def from_scipy(
        cls,
        fun: Callable[..., Any],
        x0: ArrayLike,
        args: object = (),
        method: object = None,
        jac: object = None,
        hess: object = None,
        hessp: object = None,
        bounds: object = None,
        constraints: object = (),
        *,
        convex_constraints: bool = False,
        **facts: Any,
    ) -> Self:
        """The problem that `scipy.optimize.minimize` would be given with these arguments.

        `facts` are further arguments of `Problem`, such as L, mu and f_star. `convex_constraints`
        vouches that each non-linear inequality is convex. `method`, `tol`, `options` and
        `callback` say how to solve it, so they have no effect here.
        """
        arguments = problem_arguments(
            fun,
            x0,
            args=args,
            jac=jac,
            hess=hess,
            hessp=hessp,
            bounds=bounds,
            constraints=constraints,
            convex_constraints=convex_constraints,
            facts=facts | {"method": method},
        )
        for name in arguments.keys() - _ARGUMENTS:
            raise unknown_name("argument", name, _ARGUMENTS)
        return cls(**arguments)

    @classmethod
    def from_terms(
        cls,
        value: Callable[[Vector, int], float],
        gradient: Callable[[Vector, int], Vector],
        terms: int,
        x0: ArrayLike,
        *,
        L_max: float | None = None,
        term_mu: float | None = None,
        **facts: Any,
    ) -> Self:
        """The mean of `value(x, i)` over i from 0 to `terms` - 1.

        Each term is L_max-smooth and term_mu-strongly convex, where 0 says "convex". `facts` are
        further arguments of `Problem`; without an L or mu there, f has those of its terms.
        """
        for name in facts.keys() - _ARGUMENTS:
            raise unknown_name("argument", name, [*_ARGUMENTS, "L_max", "term_mu"])
        arguments = mean_of_terms(value, FiniteSum(terms, gradient, L_max, term_mu))
        return cls(x0=x0, **arguments | facts)

    def __setattr__(self, name: str, value: object) -> None:
        if name not in _ARGUMENTS:
            vars(self)[name] = value
            return
        # No check across fields: others may be about to be assigned, and a run checks them all.
        revised = _stated(self._fields() | {name: value}, self)
        vars(self).pop("_derived", None)
        vars(self).update(vars(revised), trusted=False)
        with suppress(Exception):
            self._derive_minimum()

    def amended(self, **changes: Any) -> Self:
        """A copy with facts that the caller vouches for: unlike `replace`, it drops none."""
        return type(self)(**self._fields() | changes)

    def check(self) -> None:
        """Raise InputError if the stated facts contradict each other."""
        if self.x_star is not None and len(self.x_star) != self.dim:
            raise InputError(f"x0 has {self.dim} entries but x_star has {len(self.x_star)}")
        if self.L is not None and self.mu is not None and self.mu > self.L:
            raise InputError(f"mu = {self.mu} cannot exceed L = {self.L}")
        if self.L is not None and self.part(Kinked):
            raise InputError("give L for a smooth value, or G for one that is not, but not both")
        if isinstance(self.gradient, Automatic) and self.part(Kinked):
            raise InputError("with G, the gradient must be a function that gives a subgradient")
        self.region.check(self.dim)
        if (penalty := self.penalty) is not None:
            penalty.check(self.dim)
            if self.equation is not None:
                raise InputError("an equation cannot have a penalty")

    def _fields(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _FIELDS}

    def _derive_minimum(self) -> None:
        if self.x_star is not None and self.f_star is None:
            least = real_number("the objective's value", self.value(self.x_star.copy()))
            if self.penalty is not None:
                penalty = self.penalty.guarded(self.dim)
                least += penalty.value(penalty.project(self.x_star))
            vars(self)["optimum"] = replace(self.optimum, f=least, f_is_derived=True)


@dataclass(frozen=True)
class Quadratic(QuadraticForm):
    """constant + slope'(x - centre) + (x - centre)'Q(x - centre)/2."""

    def problem(self, x0: ArrayLike, **facts: Any) -> Problem:
        """`facts` are further arguments of `Problem`."""
        return Problem(self.value, self.gradient, x0, lambda x: self.Q, quadratic=self, **facts)


def _stated(given: Mapping[str, Any], before: Problem | None) -> Statement:
    """The arguments sorted into parts, less whatever they have made stale of `before`."""
    given = flattened(_with_set_for_penalty(given), before)
    new = Statement(**{name: given[name] for name in _FIELDS if name in given})
    new.x0 = real_point("x0", new.x0)
    for name in _CONSTANTS:
        if (constant := given[name]) is not None:
            setattr(new, name, real_number(name, constant))
            if not 0 <= getattr(new, name) < np.inf:
                raise InputError(f"{name} must be finite and not negative, not {constant}")
    if "feasible_set" in given or "constraints" in given:
        region = given.get("feasible_set", new.region.stated_set)
        rows = given.get("constraints", new.region.stated_constraints)
        if region is not new.region.stated_set or rows is not new.region.stated_constraints:
            new.region = Region.of(region, rows, new.dim)
    new.gradient = stated_gradient(new, before)
    new.structure = tuple(new.structure)
    for name, (kind, make) in _OF_STRUCTURE.items():
        if name in given:
            others = tuple(part for part in new.structure if not isinstance(part, kind))
            stated = given[name] if kind is WorstCase else given[name] is not None
            new.structure = (*others, make(given[name])) if stated else others
    restated = _optimum_facts({f: given[name] for name, f in _OF_OPTIMUM.items() if name in given})
    if before is not None and new.optimum is not before.optimum:
        restated = vars(new.optimum) | restated
    new.optimum = replace(new.optimum, **restated)
    if before is not None:
        drop_stale(new, before, restated)
    return new


def _with_set_for_penalty(given: Mapping[str, Any]) -> Mapping[str, Any]:
    """A set that is given as the penalty is the feasible set, so every method for sets takes it."""
    if not isinstance(region := given.get("penalty"), FeasibleSet):
        return given
    if given.get("feasible_set", given.get("region", Region()).stated_set) is not None:
        raise InputError("the penalty is a set, and the problem has a feasible_set already")
    return {**given, "penalty": None, "feasible_set": region}


def _optimum_facts(facts: dict[str, Any]) -> dict[str, Any]:
    if facts.get("x") is not None:
        facts["x"] = real_point("x_star", facts["x"])
    if facts.get("f") is not None:
        facts |= {"f": real_number("f_star", facts["f"]), "f_is_derived": False}
        if not np.isfinite(facts["f"]):
            raise InputError(f"f_star must be finite, not {facts['f']}")
    if facts.get("multipliers") is not None:
        blocks = (np.atleast_1d(real_array("multipliers", b)) for b in facts["multipliers"])
        facts["multipliers"] = Multipliers(*blocks)
    return facts
