"""Step rules. Each is called as `step(f, x, direction)` and returns a step size."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, Protocol

import numpy as np

from ..model.errors import InputError, Unsuitable, unknown_name
from ..model.linalg import Vector
from ..model.oracle import Oracle
from ..model.parameters import Fraction
from . import exact_search, line_search
from .formula import Formula
from .line_search import Line, Search


class Step(Protocol):
    last: float

    def __call__(self, f: Oracle, x: Vector, direction: Vector, longest: float = ...) -> float: ...


class FixedStep(float):
    """A number that is also a step rule, so `x - step * g` reads as in a textbook."""

    last: float

    def __init__(self, size: float) -> None:
        self.last = float(size)

    def __call__(self, f: Oracle, x: Vector, direction: Vector, longest: float = np.inf) -> float:
        return min(self.last, longest)


class _Varying:
    def _refuse(self, *_: object) -> float:
        raise Unsuitable("the method uses its step as a number, so it needs a fixed step")

    __float__ = __mul__ = __rmul__ = __truediv__ = __rtruediv__ = __neg__ = _refuse


class Schedule(_Varying):
    def __init__(self, size_at: Callable[[int], float]) -> None:
        self._size_at, self._k, self.last = size_at, 0, np.nan

    def __call__(self, f: Oracle, x: Vector, direction: Vector, longest: float = np.inf) -> float:
        self.last = min(self._size_at(self._k), longest)
        self._k += 1
        return self.last


class SearchStep(_Varying):
    def __init__(self, search: Search) -> None:
        self._search, self.last = search, np.nan

    def __call__(self, f: Oracle, x: Vector, direction: Vector, longest: float = np.inf) -> float:
        self.last = line_search.search_along(self._search, Line(f, x, direction, longest))
        return self.last


@dataclass(frozen=True, kw_only=True)
class SearchSettings:
    """The config section `line_search`."""

    a: Fraction
    b: Fraction
    c: Fraction


def silver(k: int) -> float:
    """The k-th silver step, from k = 0, in units of 1/L."""
    twos = ((k + 1) & -(k + 1)).bit_length() - 1
    return 1 + (1 + math.sqrt(2)) ** (twos - 1)


@dataclass(frozen=True)
class StepChoice:
    """A value of `step=`, understood but not yet tied to a problem."""

    kind: str
    summary: str = ""
    formula: Formula | None = None
    search: Callable[[SearchSettings], Search] | None = None
    schedule: Callable[[int], float] | None = None  # in units of 1/L
    settings: tuple[str, ...] = ()  # the keys of `line_search` that it reads

    def rule(self, L: float | None, mu: float | None, settings: SearchSettings) -> Any:
        if self.search is not None:
            return SearchStep(self.search(settings))
        formula, schedule = self.formula, self.schedule
        symbols = formula.symbols if formula else {"L"}
        if "L" in symbols and not L:
            raise Unsuitable("the step needs a constant L > 0, which this problem does not give")
        if "mu" in symbols and not mu:
            raise Unsuitable("the step needs a strong convexity mu > 0, which this problem lacks")
        if schedule is not None and L:
            return Schedule(lambda k: schedule(k) / L)
        assert formula is not None
        first = formula(L=L, mu=mu, k=0)
        if not 0 < first < np.inf:
            raise Unsuitable(f"the step comes to {first} on this problem")
        return Schedule(lambda k: formula(L=L, mu=mu, k=k)) if "k" in symbols else FixedStep(first)


def _search(summary: str, make: Callable[[SearchSettings], Search], *keys: str) -> StepChoice:
    return StepChoice("search", summary, search=make, settings=keys)


NAMED_STEPS = {
    "optimal": StepChoice("fixed", "2/(L+mu), the best fixed step for gd", Formula("2/(L+mu)")),
    "diminishing": StepChoice("schedule", "1/(L sqrt(k+1))", Formula("1/(L*sqrt(k+1))")),
    "silver": StepChoice("schedule", "the silver schedule", schedule=silver),
    "exact": _search(
        "the minimum along the line: closed form on quadratics, else the zero of the slope",
        lambda s: exact_search.exact,
    ),
    "golden": _search("exact, by golden section", lambda s: exact_search.golden),
    "parabolic": _search("exact, by parabolic interpolation", lambda s: exact_search.parabolic),
    "newton_1d": _search("exact, by Newton's method on the line", lambda s: exact_search.newton_1d),
    "armijo": _search(
        "from 1, shrink by b until f(x+td) <= f(x) + a t g'd",
        lambda s: line_search.armijo(s.a, s.b), "a", "b",
    ),
    "armijo_parabola": _search(
        "the same, shrinking to a parabola's minimum, never below b t",
        lambda s: line_search.armijo(s.a, s.b, parabola=True), "a", "b",
    ),
    "wolfe": _search(
        "the strong Wolfe conditions, with constants a and c",
        lambda s: line_search.wolfe(s.a, s.c), "a", "c",
    ),
    "barzilai_borwein": _search(
        "s's/s'y from the last two points; not monotone",
        lambda s: line_search.barzilai_borwein(line_search.armijo(s.a, s.b)), "a", "b",
    ),
}  # fmt: skip
EXACT_STEPS = ("exact", "golden", "parabolic", "newton_1d")


@cache
def parse_step(text: str) -> StepChoice:
    if text in NAMED_STEPS:
        return NAMED_STEPS[text]
    try:
        formula = Formula(text)
    except (SyntaxError, ValueError, RecursionError):
        if text.isidentifier():
            raise unknown_name("step", text, ["auto", *NAMED_STEPS]) from None
        raise InputError(
            f"step '{text}' is not a name, a number or a formula in L, mu and k such as 0.5/L"
        ) from None
    if not any(0 < formula(L=L, mu=1.0, k=0) < np.inf for L in (1.0, 1e3)):
        raise InputError(f"step must be positive and finite, not {text}")
    return StepChoice("schedule" if "k" in formula.symbols else "fixed", formula=formula)


def canonical_step(value: object) -> str:
    """One spelling for each step, checked: 1, 1.0 and '1' all give '1'."""
    text = str(value).replace(" ", "")
    if text != "auto":
        parse_step(text)
    number, slash, rest = text.partition("/")
    try:
        return repr(float(number)).removesuffix(".0") + slash + rest
    except ValueError:
        return text


def check_settings(step: str, settings: SearchSettings) -> None:
    if step == "armijo_parabola" and settings.a >= 0.5:
        raise InputError(f"armijo_parabola needs line_search.a below 0.5, not {settings.a}")
    if step == "wolfe" and settings.a >= settings.c:
        raise InputError("wolfe needs line_search.a below line_search.c")
