"""`optbench.sweep`: the command line's `run`, from Python."""

import shlex
from collections.abc import Sequence
from pathlib import Path

from ..store.results import Results
from .execution import execute
from .plan import plan


def sweep(
    overrides: Sequence[str] | str = (),
    *,
    config_dir: str | Path | None = None,
    progress: bool = False,
) -> Results:
    """Run what the store lacks of a grid and return the whole sweep.

    Bad input raises InputError before anything runs. A run that raises has the status `failed`.
    """
    words = shlex.split(overrides) if isinstance(overrides, str) else list(overrides)
    words = [word for word in words if word not in ("-m", "--multirun")]
    outcome = execute(plan(words, [config_dir] if config_dir else []), progress)
    return Results(outcome.store, outcome.manifest)
