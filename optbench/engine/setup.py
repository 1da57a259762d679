"""Everything that defines one run."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..methods.registry import Iterates, Method
from ..methods.steps.choices import SearchSettings, parse_step
from ..model.errors import Unsuitable
from ..model.linalg import Vector
from ..model.oracle import Oracle
from ..model.problem import Problem
from ..model.step import Step
from .stopping import Stop

# Sets the methods' streams apart from `default_rng(seed)`, which draws the instances.
METHOD_STREAM = (0x6D657468,)


def stream(repeat: int) -> Generator:
    return np.random.default_rng(np.random.SeedSequence(repeat, spawn_key=METHOD_STREAM))


class Recipe(NamedTuple):
    """A method with all its settings, which can be started on any problem."""

    function: Callable[..., object]
    parameters: Mapping[str, object]
    step: str | None  # None for a method that takes no step
    constants: tuple[float | None, float | None]  # the L and mu of a step formula
    line_search: SearchSettings
    L_max: float | None = None
    rng_place: int | str | None = None
    new_rng: Callable[[], object] = partial(stream, 0)

    def new_step_rule(self) -> Step | None:
        if self.step is None:
            return None
        return parse_step(self.step).rule(*self.constants, self.line_search, self.L_max)

    def start(self, oracle: Oracle, x0: Vector, rule: Step | None) -> Iterates:
        leading: list[object] = [] if rule is None else [rule]
        named = dict(self.parameters)
        if isinstance(self.rng_place, int):
            leading.insert(self.rng_place, self.new_rng())
        elif self.rng_place is not None:
            named[self.rng_place] = self.new_rng()
        iterates = self.function(oracle, x0, *leading, **named)
        if not isinstance(iterates, Iterator):
            raise TypeError(
                f"a method must yield its iterates, not return {type(iterates).__name__}"
            )
        return iterates

    def started(self, oracle: Oracle, x0: Vector) -> Iterates:
        """With a step rule of its own."""
        return self.start(oracle, x0, self.new_step_rule())


@dataclass(frozen=True)
class Setup:
    problem: Problem
    method: Method
    parameters: Mapping[str, object]
    step: str
    line_search: SearchSettings
    stop: Stop
    pep_iterations: int = 0
    prove: bool = True
    repeat: int = 0  # picks the method's random stream, which depends on nothing else
    new_rng: Callable[[], object] | None = None  # in place of that stream

    @property
    def by_chance(self) -> bool:
        """Whether the method draws random numbers, or says that it does."""
        method = self.method
        speaks_of_means = any(theorem.kind == "expectation" for theorem in method.theorems)
        return method.random or (method.reference or method).random or speaks_of_means

    def require(self) -> None:
        """Raises Unsuitable if the run cannot be made."""
        self.method.require(self.problem)
        self.stop.require(self.problem)
        if self.by_chance and self.stop.tol and self.stop.metric == "step_norm":
            raise Unsuitable("stop.metric=step_norm cannot stop a random method: any step may be 0")

    @cached_property
    def constants(self) -> tuple[float | None, float | None]:
        """The L and mu that a step formula refers to."""
        if self.method.constants is not None:
            return self.method.constants(self.problem)
        f = Oracle(self.problem)
        return f.L, f.mu

    @cached_property
    def resolved_step(self) -> str:
        if self.step != "auto":
            return self.method.named_steps.get(self.step, self.step)
        method, (L, mu) = self.method, self.constants
        if method.stand_in is not None and method.may_stand_in(L, mu):
            return method.stand_in(self.parameters) or method.auto
        return method.auto_step(knows_L=bool(L))

    @cached_property
    def recipe(self) -> Recipe:
        """Raises Unsuitable if the method cannot use the step."""
        choice = parse_step(self.resolved_step) if self.method.steps else None
        if choice is not None and choice.kind not in self.method.steps:
            kinds = {"schedule": "a schedule", "search": "a line search"}
            name = (self.method.reference or self.method).name
            raise Unsuitable(f"{name} cannot use {kinds[choice.kind]} for its step")
        step = None if choice is None else self.resolved_step
        constants = (None, None) if choice is None else self.constants
        withheld = self.method.withheld
        parameters = {key: value for key, value in self.parameters.items() if key not in withheld}
        recipe = Recipe(self.method.function, parameters, step, constants, self.line_search)
        if self.problem.finite_sum is not None and "L_max" in (step or ""):
            recipe = recipe._replace(L_max=self.problem.finite_sum.L_max)
        if self.method.random:
            new_rng = self.new_rng or partial(stream, self.repeat)
            recipe = recipe._replace(rng_place=self.method.rng_place, new_rng=new_rng)
        if "step" not in withheld:
            return recipe
        recipe.new_step_rule()  # the step that it is meant to use must exist on this problem
        return recipe._replace(step=None)

    @cached_property
    def reference(self) -> "Setup | None":
        """The same run, by the method that this one is meant to be."""
        if (method := self.method.reference) is None:
            return None
        parameters = {key: self.parameters[key] for key in method.parameter_types}
        return replace(self, method=method, parameters=parameters, step=self.resolved_step)

    def meant_rule(self, used: Step | None) -> Step | None:
        """The rule that theorems speak of: for code that takes no step, its reference's."""
        if used is None and self.reference is not None:
            return self.reference.recipe.new_step_rule()
        return used
