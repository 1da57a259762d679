"""optbench as a plain library: one method on one problem, with no store."""

import warnings
from collections.abc import Callable, Iterable, Mapping

from ..engine.catalogue import PROBLEMS
from ..engine.door import admitted
from ..engine.judge import run
from ..engine.solution import Solution
from ..methods import Method
from ..model.accuracy import COARSE
from ..model.problem import Problem
from ..support.config import option_defaults, section_defaults
from ..support.errors import unknown_name
from ..user.inspection import inspect_problem


def make_problem(family: str, /, *, seed: int = 0, **settings: object) -> Problem:
    """An instance of a family, as `problem=family problem.key=value` would give."""
    if family not in PROBLEMS:
        raise unknown_name("problem", family, PROBLEMS)
    chosen = PROBLEMS[family]
    return chosen.build(chosen.check(option_defaults("problem", family) | settings), seed)


def solve(
    problem: Problem | str,
    method: str | Method | Callable[..., object] = "gd",
    step: str | float = "auto",
    *,
    line_search: Mapping[str, float] | None = None,
    pep: int = 0,
    prove: bool = True,
    check_gradient: bool = True,
    repeat: int = 0,
    **settings: object,
) -> Solution:
    """Run `method` on `problem` and audit it.

    `method` is a name or your own generator. `settings` are the keys of `stop` (max_iter, tol,
    metric, seconds) and the method's parameters. `pep` adds the computed worst case for that many
    iterations, and `prove` the linear rate that can be proved of the method's code. Your own
    gradient is first held against finite differences, unless `check_gradient` is false. Bad input
    raises InputError, and an exception from your own code is raised as it is; every other ending
    is a status.

    `implements="fista"` says which of optbench's methods your generator is meant to be. `repeat`
    picks the random numbers of a method that takes `rng`.
    """
    stop = {key: settings.pop(key) for key in section_defaults("stop") if key in settings}
    setup = admitted(
        make_problem(problem) if isinstance(problem, str) else problem,
        method,
        parameters=settings,
        step=step,
        line_search=line_search or {},
        stop=stop,
        pep_iterations=pep,
        prove=prove,
        repeat=repeat,
    )
    inspect_problem(setup.problem, "the problem", gradients=check_gradient)
    solution = run(setup)
    if solution.raw.error is not None:
        raise solution.raw.error
    warn_of_precision([solution.note])
    return solution


def warn_of_precision(notes: Iterable[str]) -> None:
    remarks = (note[note.index(COARSE) :] for note in notes if COARSE in note)
    for remark in dict.fromkeys(remark.partition(";")[0] for remark in remarks):
        warnings.warn(remark, stacklevel=3)
