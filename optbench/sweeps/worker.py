"""Computes one run, in a helper process."""

import faulthandler
import inspect
import os
import random
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ..engine.catalogue import PROBLEMS
from ..engine.class_study import NoAdversary
from ..engine.door import admitted
from ..engine.driver import TimeUp
from ..engine.judge import run
from ..engine.landscape import landscape, widening_for
from ..engine.setup import Setup
from ..engine.solution import Solution
from ..families.registry import started_at
from ..model.problem import Problem
from ..model.trace import Status, Trace
from ..store.record import Record, make_record
from ..support.config import Config
from ..support.errors import InputError, describe_error
from ..support.files import digest
from ..support.provenance import environment
from ..user.adapters import guarded
from ..user.inspection import inspect_problem
from ..user.parcels import receive
from ..user.sources import load_source
from .spec import PYTHON_TYPES, RunSpec, section

GRACE = 1.0  # seconds past stop.seconds before a call is interrupted
HARD_GRACE = 4.0  # and before the process is ended, if even that is ignored

_latest: dict[str, Any] = {}  # the instance last built, since runs arrive grouped by instance


def prepare() -> None:
    """What a worker can do before it has a run."""
    environment()


def compute(spec: RunSpec) -> Record:
    watch = partial(_watch, spec.config["stop.seconds"])
    try:
        _require_unchanged(spec)
        setup = _setup(spec)
        solution = run(setup, watch)
        _require_unchanged(spec)
    except _Changed as error:
        _latest.clear()
        return ended(spec, Status.FAILED, f"{error} changed during the sweep; run it again")
    except NoAdversary as refusal:
        return ended(spec, Status.SKIPPED, str(refusal))
    except TimeUp:
        return ended(spec, Status.TIMEOUT, "a call was still running at stop.seconds")
    except (Exception, SystemExit) as error:
        return ended(spec, Status.FAILED, describe_error(error))
    sampled, problem = None, setup.problem
    if problem.dim == 2 and solution.x is not None:
        end = problem.x0 if solution.status is Status.DIVERGED else solution.x
        path = np.array([solution.raw.columns.get(name, ()) for name in ("x1", "x2")]).T
        wider = 1.0 if solution.status is Status.DIVERGED else widening_for(problem, end, path)
        shared = wider == 1 and problem.x_star is not None  # by the runs on this instance
        with suppress(TimeUp), watch():
            sampled = (shared and _latest.get("landscape")) or landscape(problem, end, wider)
        if shared:
            _latest["landscape"] = sampled
    return _record(spec, solution, sampled)


class _Changed(Exception):
    """An input is not what the run's id says, so its result must not be cached."""


def _require_unchanged(spec: RunSpec) -> None:
    for path, expected in spec.inputs.items():
        try:
            file = os.stat(path)
            same = _digest(path, file.st_size, file.st_mtime_ns, file.st_ctime_ns) == expected
        except FileNotFoundError:
            same = False
        if not same:
            raise _Changed(os.path.basename(path))


@cache
def _digest(path: str, *version: int) -> str:
    return digest(Path(path))


def ended(spec: RunSpec, status: Status, reason: str) -> Record:
    """The record of a run that left no trace."""
    return _record(spec, Solution(Trace(status, reason)))


def _record(spec: RunSpec, solution: Solution, sampled: bytes | None = None) -> Record:
    return make_record(
        spec.run_id, spec.config, spec.digests, solution, sampled, spec.configuration
    )


def preflight(spec: RunSpec) -> None:
    """Raises InputError for a bad file or gradient. Other trouble is for the run to record."""
    try:
        for parcel in spec.parcels:
            parcel.opened()
        problem, source = guarded(_problem(spec)), spec.config.get("problem.source", "")
        with _watch(spec.config["stop.seconds"]):
            inspect_problem(
                problem, source, gradients=spec.config.get("problem.check_gradient", False)
            )
    except InputError:
        raise
    except (Exception, TimeUp, SystemExit):
        return


def _setup(spec: RunSpec) -> Setup:
    config = spec.config
    problem, parameters = _problem(spec), section(config, "method")
    method = name = parameters.pop("name")
    if name == "python":
        method = load_source(parameters.pop("source"))
        # A default that is not data stands in the config as null.
        parameters = {key: value for key, value in parameters.items() if value is not None}
    if "python" in (name, config["problem.name"]):
        _seed_globals(config["seed"], config.get("repeat"))
    return admitted(
        problem,
        method,
        parameters=parameters,
        step=config["step"],
        line_search=section(config, "line_search"),
        stop=section(config, "stop"),
        pep_iterations=config.get("pep.iterations", 0),
        prove=config.get("pep.rate", True),
        repeat=config.get("repeat", 0),
    )


def _problem(spec: RunSpec) -> Problem:
    settings, seed = section(spec.config, "problem"), spec.config["seed"]
    name = settings.pop("name")
    sys.path[:0] = {os.path.abspath(root) for root in spec.import_roots} - set(sys.path)
    receive(spec.parcels)
    if _latest.get("instance") != spec.instance:
        _latest.clear()
        _latest["instance"] = spec.instance
    if name == "python":  # built anew, as it may keep state
        with _watch(spec.config["stop.seconds"]):
            return _users_problem(settings, seed)
    problem = _latest.get("problem") or PROBLEMS[name].build(settings, seed)
    _latest["problem"] = problem
    return problem


def _users_problem(settings: Config, seed: int) -> Problem:
    made, x0 = load_source(settings["source"]), settings["x0"]
    if callable(made):
        accepted = inspect.signature(made).parameters
        arguments = {
            key: value
            for key, value in settings.items()
            if value is not None and (key in accepted or key not in PYTHON_TYPES["problem"])
        }
        supplied = {"seed": seed, "rng": np.random.default_rng(seed)}
        _seed_globals(seed)
        made = made(**arguments, **{key: supplied[key] for key in supplied if key in accepted})
    if not isinstance(made, Problem):
        raise InputError(
            f"{settings['source']} must return an optbench.Problem, not {type(made).__name__}"
        )
    return started_at(made, x0)


def _seed_globals(seed: int, repeat: int | None = None) -> None:
    """Code that draws from the global generators is redrawn by `repeat` too."""
    random.seed(seed if repeat is None else f"{seed} {repeat}")
    np.random.seed(seed if repeat is None else [seed, repeat])


@contextmanager
def _watch(seconds: float | None) -> Iterator[None]:
    if seconds is None:
        yield
        return

    def interrupt(*_: object) -> None:
        raise TimeUp

    # faulthandler's timer needs no interpreter lock, so it also ends a call stuck in C.
    with open(os.devnull, "w") as nowhere:
        faulthandler.dump_traceback_later(min(seconds, 1e8) + HARD_GRACE, exit=True, file=nowhere)
        alarms = hasattr(signal, "setitimer")
        if alarms:
            signal.signal(signal.SIGALRM, interrupt)
            signal.setitimer(signal.ITIMER_REAL, min(seconds, 1e8) + GRACE, GRACE)
        try:
            yield
        finally:
            if alarms:
                signal.setitimer(signal.ITIMER_REAL, 0)
            faulthandler.cancel_dump_traceback_later()
