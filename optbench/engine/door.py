"""The one way from what a user asked for to a run. `solve` and sweeps both go through it."""

from collections.abc import Callable, Mapping
from typing import Annotated

from ..methods import METHODS, Method
from ..methods.solver_settings import PREFIX, split_settings
from ..methods.steps.choices import SearchSettings, canonical_step, check_settings
from ..model.problem import Problem
from ..support.config import option_defaults, section_defaults
from ..support.errors import InputError, unknown_name
from ..support.parameters import Count, at_least, at_most, checked, convert, parameters_of
from ..user.adapters import guarded, user_method
from .setup import Setup
from .stopping import Stop

MAX_PEP_ITERATIONS = 100
PepIterations = Annotated[int, at_least(1), at_most(MAX_PEP_ITERATIONS)]


def admitted(
    problem: Problem,
    method: str | Method | Callable[..., object],
    *,
    parameters: Mapping[str, object],
    step: object,
    line_search: Mapping[str, object],
    stop: Mapping[str, object],
    pep_iterations: int,
    prove: bool = True,
    repeat: int = 0,
) -> Setup:
    """Fills in every default and checks every value. Raises InputError."""
    if not isinstance(problem, Problem):
        raise InputError(f"a problem must be an optbench.Problem, not {type(problem).__name__}")
    chosen, parameters = method_with_parameters(method, parameters)
    step, search = step_with_settings(step, line_search)
    limits = Stop(**checked("stop", section_defaults("stop") | dict(stop), parameters_of(Stop)))
    if pep_iterations:
        pep_iterations = convert("pep.iterations", int(pep_iterations), PepIterations)
    prove = convert("prove", prove, bool)
    repeat = convert("repeat", repeat, Count)
    return Setup(
        guarded(problem), chosen, parameters, step, search, limits, pep_iterations, prove, repeat
    )


def method_with_parameters(
    method: str | Method | Callable[..., object], given: Mapping[str, object]
) -> tuple[Method, dict[str, object]]:
    if isinstance(method, str):
        if method not in METHODS:
            raise unknown_name("method", method, METHODS)
        method = METHODS[method]
    if not isinstance(method, Method):
        return user_method(method, given)
    given = dict(given)
    if given.pop("implements", None) is not None:
        raise InputError(f"implements is for your own code, and {method.name} is optbench's")
    settings: dict[str, object] = {}
    if method.settings is not None:
        given, settings = split_settings(given)
        settings = method.settings.checked(method.name, settings)
    types, defaults = method.parameter_types, option_defaults("method", method.name)
    # A shipped method's name around another function need not take all of its parameters.
    values = {key: value for key, value in defaults.items() if key in types} | dict(given)
    return method, checked("method", values, types) | {PREFIX + k: v for k, v in settings.items()}


def step_with_settings(step: object, given: Mapping[str, object]) -> tuple[str, SearchSettings]:
    values = section_defaults("line_search") | dict(given)
    search = SearchSettings(**checked("line_search", values, parameters_of(SearchSettings)))
    text = canonical_step(step)
    check_settings(text, search)
    return text, search
