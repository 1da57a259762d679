"""What may be written after `step=`, and the rule that each choice gives."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from ...model.errors import Unsuitable
from ...model.step import Step
from ...support.errors import InputError, unknown_name
from ...support.parameters import Fraction
from . import exact_search, line_search
from .formula import MAX_FORMULA, Formula
from .line_search import Search
from .rules import FixedStep, Schedule, SearchStep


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
    exact: bool = False

    def rule(
        self,
        L: float | None,
        mu: float | None,
        settings: SearchSettings,
        L_max: float | None = None,
    ) -> Step:
        if self.search is not None:
            return SearchStep(self.search(settings), self.exact)
        formula, schedule = self.formula, self.schedule
        symbols = formula.symbols if formula else {"L"}
        if "L" in symbols and not L:
            raise Unsuitable("the step needs a constant L > 0, which this problem does not give")
        if "mu" in symbols and not mu:
            raise Unsuitable("the step needs a strong convexity mu > 0, which this problem lacks")
        if "L_max" in symbols and not L_max:
            raise Unsuitable("the step needs the L_max of a finite sum, which this problem lacks")
        if schedule is not None and L:
            return Schedule(lambda k: schedule(k) / L)
        assert formula is not None
        size = partial(formula, L=L, L_max=L_max, mu=mu)
        first = size(k=0)
        if not 0 < first < np.inf:
            raise Unsuitable(f"the step comes to {first} on this problem")
        return Schedule(lambda k: size(k=k)) if "k" in symbols else FixedStep(first)


def _search(summary: str, make: Callable[[SearchSettings], Search], *keys: str) -> StepChoice:
    return StepChoice("search", summary, search=make, settings=keys)


def _exact(summary: str, search: Search) -> StepChoice:
    return StepChoice("search", summary, search=lambda settings: search, exact=True)


NAMED_STEPS = {
    "optimal": StepChoice("fixed", "2/(L+mu), the best fixed step for gd", Formula("2/(L+mu)")),
    "diminishing": StepChoice("schedule", "1/(L sqrt(k+1))", Formula("1/(L*sqrt(k+1))")),
    "silver": StepChoice("schedule", "the silver schedule", schedule=silver),
    "exact": _exact(
        "the minimum along the line: closed form on quadratics, else the zero of the slope",
        exact_search.exact,
    ),
    "golden": _exact("exact, by golden section", exact_search.golden),
    "parabolic": _exact("exact, by parabolic interpolation", exact_search.parabolic),
    "newton_1d": _exact("exact, by Newton's method on the line", exact_search.newton_1d),
    "armijo": _search(
        "from 1, shrink by b until f(x+td) <= f(x) + a t g'd",
        lambda s: line_search.armijo(s.a, s.b),
        "a",
        "b",
    ),
    "armijo_parabola": _search(
        "the same, shrinking to a parabola's minimum, never below b t",
        lambda s: line_search.armijo(s.a, s.b, parabola=True),
        "a",
        "b",
    ),
    "wolfe": _search(
        "the strong Wolfe conditions, with constants a and c",
        lambda s: line_search.wolfe(s.a, s.c),
        "a",
        "c",
    ),
    "barzilai_borwein": _search(
        "s's/s'y from the last two points; not monotone",
        lambda s: line_search.barzilai_borwein(line_search.armijo(s.a, s.b)),
        "a",
        "b",
    ),
}


@cache
def parse_step(text: str) -> StepChoice:
    if text in NAMED_STEPS:
        return NAMED_STEPS[text]
    if len(text) > MAX_FORMULA:
        raise InputError(f"step is longer than the limit of {MAX_FORMULA} characters")
    try:
        formula = Formula(text)
    except (SyntaxError, ValueError, RecursionError):
        if text.isidentifier():
            raise unknown_name("step", text, ["auto", *NAMED_STEPS]) from None
        raise InputError(
            f"step '{text}' is not a name, a number or a formula in L, mu and k such as 0.5/L"
        ) from None
    if not any(0 < formula(L=L, L_max=L, mu=1.0, k=0) < np.inf for L in (1.0, 1e3)):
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
