"""A run's method, moved from its own problem to the class with that problem's L and mu."""

from dataclasses import replace
from enum import IntEnum

import numpy as np

from ..model.errors import Unsuitable
from ..model.problem import Problem
from ..theory.reading.coefficients import ITERATIONS, TRIAL_DIM
from ..theory.reading.probe import Transcript, Unreadable, transcribe
from ..theory.worst_case.members import member
from ..theory.worst_case.scope import Scope
from .method_code import code_of
from .setup import Setup

BY_CHANCE = "it draws random numbers, and only deterministic methods have certificates"


class Extra(IntEnum):
    """What the problems of a class have besides f. Each includes those before it."""

    NOTHING = 0
    SET = 1
    PENALTY = 2


def moved(setup: Setup, problem: Problem, max_iter: int) -> Setup:
    """The same method and step, for exactly that many iterations on another problem."""
    stop = replace(setup.stop, max_iter=max_iter, tol=0.0, seconds=None)
    return replace(setup, problem=problem, stop=stop, pep_iterations=0)


def scope_of(setup: Setup, iterations: int, extra: Extra, quadratic: bool = False) -> Scope:
    """The code as it runs on an adversary. Raises Unreadable if it cannot run on one."""
    L, mu, method = setup.problem.L, setup.problem.mu, setup.method
    if not L or mu is None:
        raise Unreadable("the class needs constants L > 0 and mu")
    if method.outside:
        raise Unreadable("it is another library's solver, whose code cannot be read")
    if setup.by_chance:
        raise Unreadable(BY_CHANCE)
    problem = member(L, mu, extra is Extra.SET, quadratic, penalised=extra is Extra.PENALTY)
    on_class = moved(setup, problem, iterations)
    try:
        method.require(on_class.problem)
        return Scope(code_of(on_class), iterations, quadratic)
    except Unsuitable as refusal:
        raise Unreadable(str(refusal)) from None


def widest_extra(setup: Setup, iterations: int, limit: Extra = Extra.PENALTY) -> Extra:
    """A penalty if the code takes its prox when there is one, or else a set if it projects."""
    if limit is Extra.PENALTY and (found := _calls(setup, iterations, limit)) and found.steps.any():
        return Extra.PENALTY
    if limit and (found := _calls(setup, iterations, Extra.SET)) and any(found.projections):
        return Extra.SET
    return Extra.NOTHING


def _calls(setup: Setup, iterations: int, extra: Extra) -> Transcript | None:
    answers = np.random.default_rng(0)
    try:
        return transcribe(
            scope_of(setup, iterations, extra).code,
            answers.standard_normal(TRIAL_DIM),
            lambda call: answers.standard_normal(TRIAL_DIM),
            max(iterations, ITERATIONS),
            projects=True,
        )
    except Unreadable:
        return None
