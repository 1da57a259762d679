"""`optbench.sweep`: the command line's `run`, from Python."""

import shlex
from collections.abc import Sequence
from pathlib import Path

from ..sweeps.execution import execute
from ..sweeps.passed import Methods, Problems
from ..sweeps.plan import plan
from .results import Results
from .solving import warn_of_precision


def sweep(
    overrides: Sequence[str] | str = (),
    *,
    method: Methods | None = None,
    problem: Problems | None = None,
    config_dir: str | Path | None = None,
    progress: bool = False,
) -> Results:
    """Run what the store lacks of a grid and return the whole sweep.

    `method` is a generator function of yours, and `problem` a Problem or a function that returns
    one. Each may also be a list, or a mapping from names. They run beside any that the overrides
    choose, and their parameters are keys, as in `method.beta=0.5,0.9`.

    Bad input raises InputError before anything runs. A run that raises has the status `failed`.
    """
    words = shlex.split(overrides) if isinstance(overrides, str) else list(overrides)
    words = [word for word in words if word not in ("-m", "--multirun")]
    given = {"method": method, "problem": problem}
    passed = {group: value for group, value in given.items() if value is not None}
    outcome = execute(plan(words, [config_dir] if config_dir else [], passed, progress), progress)
    results = Results(outcome.store, outcome.manifest)
    notes = (note for _, piece in results.pieces(["note"]) for note in piece[0].to_pylist())
    warn_of_precision(filter(None, notes))
    return results
