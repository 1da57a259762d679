"""optbench as a plain library: one method on one problem, with no store."""

from collections.abc import Callable, Mapping
from importlib.util import find_spec
from typing import Any

from .config import option_defaults, section_defaults
from .engine.driver import Setup
from .engine.judge import run
from .engine.solution import Solution
from .engine.stopping import Stop
from .families import FAMILIES
from .methods import METHODS, Method
from .methods.steps import SearchSettings, canonical_step, check_settings
from .model.errors import InputError, unknown_name
from .model.parameters import checked, parameters_of
from .model.problem import Problem
from .user.adapters import guarded, user_method


def make_problem(family: str, /, *, seed: int = 0, **settings: Any) -> Problem:
    """An instance of a family, as `problem=family problem.key=value` would give."""
    if family not in FAMILIES:
        raise unknown_name("problem", family, FAMILIES)
    chosen = FAMILIES[family]
    return chosen.build(chosen.check(option_defaults("problem", family) | settings), seed)


def solve(
    problem: Problem | str,
    method: str | Method | Callable[..., Any] = "gd",
    step: str | float = "auto",
    *,
    line_search: Mapping[str, float] | None = None,
    pep: int = 0,
    **settings: Any,
) -> Solution:
    """Run `method` on `problem` and audit it.

    `method` is a name or your own generator. `settings` are the keys of `stop` (max_iter, tol,
    metric, seconds) and the method's parameters. `pep` adds the computed worst case for that many
    iterations. An exception from your own code is raised; every other ending is a status.
    """
    if isinstance(problem, str):
        problem = make_problem(problem)
    stop = section_defaults("stop")
    stop |= {key: settings.pop(key) for key in stop if key in settings}
    if isinstance(method, str):
        if method not in METHODS:
            raise unknown_name("method", method, METHODS)
        method = METHODS[method]
    if isinstance(method, Method):
        defaults = option_defaults("method", method.name)
        settings = checked("method", defaults | settings, parameters_of(method.function))
    else:
        method = user_method(method)
    searching = section_defaults("line_search") | dict(line_search or {})
    search = SearchSettings(**checked("line_search", searching, parameters_of(SearchSettings)))
    step = canonical_step(step)
    check_settings(step, search)
    if pep:
        require_pepit()
    setup = Setup(problem if problem.trusted else guarded(problem), method, settings, step, search,
                  Stop(**checked("stop", stop, parameters_of(Stop))))  # fmt: skip
    solution = run(setup, pep)
    if solution.raw.error is not None:
        raise solution.raw.error
    return solution


def require_pepit() -> None:
    if find_spec("PEPit") is None:
        raise InputError("computed worst cases need PEPit: install optbench with the extra [pep]")
