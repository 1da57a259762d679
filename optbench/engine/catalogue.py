"""Every family of problems, including the one that needs a method and so cannot be in families/."""

from collections.abc import Mapping
from typing import Annotated, Any

from numpy.random import Generator

from ..families import FAMILIES, Family
from ..model.problem import Problem
from ..support.config import Config
from ..support.errors import InputError
from ..support.parameters import Count, NonNegative, Positive, at_least, at_most
from ..theory.worst_case.members import member
from ..user.sources import load_source
from .class_study import ClassStudy
from .door import MAX_PEP_ITERATIONS, admitted

ADVERSARY = "adversary"
Iteration = Annotated[int, at_least(0), at_most(MAX_PEP_ITERATIONS)]


def names_source(method: object) -> bool:
    """Whether `problem.method` is a user's function, as in my.py:fn."""
    return isinstance(method, str) and ":" in method


def adversary(
    rng: Generator,
    *,
    L: Positive,
    mu: NonNegative,
    k: Iteration,
    method: Any,
    step: Any,
    parameters: Any,
    budget: Count | None,
) -> Problem:
    """The function of the class on which a method's gap after k steps is largest."""
    if method is None:
        raise InputError('an adversary needs its method: make_problem("adversary", method=...)')
    setup = admitted(
        member(L, mu, constrained=False, quadratic=False),
        load_source(method) if names_source(method) else method,
        parameters=parameters or {},
        step="auto" if step is None else step,
        line_search={},
        stop={},
        pep_iterations=0,
    )
    return ClassStudy(setup, k).adversary(k, budget)


def _settle(settings: Config) -> Config:
    if settings["mu"] > settings["L"]:
        raise InputError(f"problem.mu = {settings['mu']} cannot exceed problem.L = {settings['L']}")
    if not isinstance(settings["parameters"], Mapping | None):
        raise InputError("problem.parameters must be a mapping, such as {beta:0.5}")
    return settings


PROBLEMS = FAMILIES | {ADVERSARY: Family(ADVERSARY, adversary, _settle, scalable=False)}
