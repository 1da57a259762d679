"""All that the harness knows about a method. Nothing else tests a method's name."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, TypeAlias, TypeVar

from ..model.errors import Unsuitable
from ..model.linalg import Vector
from ..model.problem import Problem
from ..model.step import Step
from ..model.structure import Part
from ..model.trace import Iterate
from ..support.parameters import parameters_of
from ..theory.facts import Facts
from ..theory.general import CERTIFICATES
from ..theory.moments import Means
from ..theory.predictions.instance import Instance
from ..theory.predictions.prediction import Prediction
from ..theory.theorem import Theorem
from .solver_settings import SolverSettings
from .steps.rules import SearchStep

Iterates: TypeAlias = Iterator[Vector | Iterate]
Need: TypeAlias = Callable[[Problem], str | None]  # why the problem will not do
Function = TypeVar("Function", bound=Callable[..., object])

RNG = "rng"  # the parameter that gets a random generator

# The kinds of step rule that a method can take.
FIXED = ("fixed",)
SCHEDULED = ("fixed", "schedule")
SEARCHED = ("fixed", "schedule", "search")


@dataclass(frozen=True)
class Method:
    """`function(f, x, step, *, parameters...)` yields the iterates.

    label, colour: how the manual and the figures show it. The shipped colours come from the
        colour-blind safe sets of Okabe and Ito and of Paul Tol; methods that are seldom seen
        together have the closer ones.
    steps, auto: the kinds of step it takes (none: it has no step), and what `step=auto` means.
    stand_in: from its parameters, what `step=auto` means if `auto` needs a missing L or mu.
    named_steps: what a named step, such as `diminishing`, means for it, if not the usual.
    needs: why it would skip a problem.
    handles: the parts of a problem's structure, such as an equation, that it can deal with.
    constants: the (L, mu) that a step formula refers to, if not those of f.
    local_rate: its asymptotic factor near x*, the `rate_theory` where no theorem gives one.
    predict: its prediction for an instance, where that cannot be read off its code. It raises
        `Unknown` with the reason where there is none.
    draws: what a step takes from `rng`: a "term", a "variable", or also a "coin" that shows heads
        with probability 1/m. `implements` gives the reference a user's draws in their place.
    means: the exact means over all its draws, where they are known. It raises `Unknown` elsewhere.
    stationary: under a fixed step it repeats one rule and counts nothing, so what its first
        iterations show holds for all. Other code is followed for as long as it runs.
    searches: it has a line search of its own, so the oracle remembers its last answers.
    imports: libraries to load before its clock starts.
    warm_up: called before then too, for what a library does only on its first use.
    outside: another library's solver, which calls back with its iterates and does not yield.
    final_point_only: an outside solver that shows no iterate but its last.
    settings: what an outside solver takes under `method.settings`.
    reference: for a user's method, the one of ours that it is meant to be.
    withheld: the reference's parameters that the function does not take; `step` can be one.
    """

    name: str
    function: Callable[..., Any]  # yields iterates or, for an outside solver, returns a claim
    label: str = ""
    colour: str = ""
    steps: Sequence[str] = ()
    auto: str = "auto"
    needs: Sequence[Need] = ()
    handles: Sequence[type[Part]] = ()
    theorems: Sequence[Theorem] = field(default=(), repr=False)
    constants: Callable[[Problem], tuple[float, float]] | None = None
    local_rate: Callable[[Facts], float] | None = None
    predict: Callable[[Facts, Instance], Prediction] | None = None
    searches: bool = False
    imports: Sequence[str] = ()
    outside: bool = False
    final_point_only: bool = False
    reference: "Method | None" = field(default=None, repr=False)
    withheld: frozenset[str] = frozenset()
    settings: SolverSettings | None = field(default=None, repr=False)
    named_steps: Mapping[str, str] = field(default_factory=dict, hash=False)
    draws: Sequence[Literal["term", "variable", "coin"]] = ()
    means: Callable[[Facts], Means] | None = None
    stand_in: Callable[[Mapping[str, object]], str | None] | None = None
    warm_up: Callable[[], object] | None = None
    stationary: bool = False

    @cached_property
    def rng_place(self) -> int | str | None:
        """Where the function takes `rng`: its position after f and x, its name, or None."""
        parameters = inspect.signature(self.function).parameters
        names = [name for name, p in parameters.items() if p.kind is not p.KEYWORD_ONLY][2:]
        if RNG in names[:1] or names[:2] == ["step", RNG]:
            return names.index(RNG)
        return RNG if RNG in parameters else None

    @property
    def parameter_types(self) -> dict[str, object]:
        return {name: kind for name, kind in parameters_of(self.function).items() if name != RNG}

    @property
    def random(self) -> bool:
        return self.rng_place is not None

    @property
    def summary(self) -> str:
        return (self.function.__doc__ or "").strip().partition("\n")[0]

    def may_stand_in(self, L: float | None, mu: float | None) -> bool:
        """Whether `auto` needs a constant that is missing, and there is a `stand_in`."""
        needed = [value for name, value in {"L": L, "mu": mu}.items() if name in self.auto]
        return self.stand_in is not None and not all(value and value > 0 for value in needed)

    def auto_step(self, knows_L: bool) -> str:
        """What `step=auto` means. Without a constant L, Armijo's search stands in for 1/L."""
        falls_back = self.auto == "1/L" and "search" in self.steps and not knows_L
        return "armijo" if falls_back else self.auto

    def searches_with(self, rule: Step | None) -> bool:
        """Whether a run searches along lines, by its step rule or in the method itself."""
        return isinstance(rule, SearchStep) or self.searches

    def require(self, problem: Problem) -> None:
        if self.reference is not None:  # so that the refusal has its name
            self.reference.require(problem)
        for part in problem.structure:
            if part.refusal and not isinstance(part, tuple(self.handles)):
                raise Unsuitable(f"{self.name} {part.refusal}")
        for need in self.needs:
            if reason := need(problem):
                raise Unsuitable(f"{self.name} {reason}")


METHODS: dict[str, Method] = {}


def method(name: str, **traits: Any) -> Callable[[Function], Function]:
    """Register a function under `name`. The traits are the fields of `Method`."""

    def register(function: Function) -> Function:
        own = Method(name, function, **traits)
        METHODS[name] = replace(own, theorems=(*own.theorems, *CERTIFICATES))
        return function

    return register


def shipped_theorems() -> list[Theorem]:
    """Each theorem once, with `methods` naming those that it is about."""
    found: dict[str, Theorem] = {}
    for name, each in METHODS.items():
        for theorem in each.theorems:
            earlier = found.get(theorem.name, theorem)
            found[theorem.name] = replace(theorem, methods=(*earlier.methods, name))
    return list(found.values())
