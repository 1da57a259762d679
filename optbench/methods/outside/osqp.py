"""OSQP."""

import ctypes
import signal
from contextlib import redirect_stdout, suppress
from io import StringIO
from typing import Any, Literal

import numpy as np

from ...model.conic import stacked
from ...model.constraints import Constraints, Multipliers
from ...model.errors import Stalled
from ...model.linalg import Matrix, Vector
from ...model.oracle import Oracle
from ...model.trace import Iterate, Status
from ...support.config import Config
from ...support.parameters import Positive
from .. import needs
from ..registry import method
from ..solver_settings import SolverSettings, types_of
from .programs import convex, program_of, trial_program
from .protocol import Budget, Claim, Report

LIMITS = {"stop.max_iter": ["max_iter"], "stop.seconds": ["time_limit"]}
SWITCHES = (  # which it keeps as whole numbers
    *("verbose", "polishing", "warm_starting", "scaled_termination", "check_dualgap", "rho_is_vec"),
)
FORMER_NAMES = {"polish": "polishing", "warm_start": "warm_starting"}


def _types() -> dict[str, object]:
    from osqp import OSQP

    extension = OSQP().ext
    extension.osqp_set_default_settings(defaults := extension.OSQPSettings())
    return types_of(defaults) | {
        **dict.fromkeys([*SWITCHES, *FORMER_NAMES], bool),
        "adaptive_rho": Literal[0, 1, 2, 3],  # or false and true, which equal the first two
        "solver_type": Literal["direct", "indirect"],
        "cg_preconditioner": Literal["diagonal"],
    }


def _accepts(settings: Config) -> bool:
    from osqp import OSQPException

    try:
        with redirect_stdout(StringIO()):
            _set_up(*trial_program(), settings)
    except (OSQPException, TypeError):
        return False
    return True


def _set_up(Q: Matrix, c: Vector, rows: Constraints, options: Config) -> Any:
    from osqp import OSQP

    solver, (triangle, A, upper) = OSQP(), stacked(Q, rows)
    lower = np.append(rows.b, np.full(len(rows.h), -np.inf))
    named = {FORMER_NAMES.get(key, key): value for key, value in options.items()}
    solver.setup(triangle, c, A, lower, upper, **named)
    return solver


def _solve(solver: Any) -> Any:
    """OSQP takes SIGINT for itself while it solves, so it is passed on afterwards."""
    from osqp import SolverStatus

    found = solver.solve(raise_error=False)
    heard = stopped = found.info.status_val == SolverStatus.OSQP_SIGINT
    # After its last iteration, as while it polishes, only this flag tells of the signal.
    with suppress(AttributeError, OSError):
        heard |= bool(ctypes.CDLL(solver.ext.__file__).osqp_is_interrupted())
    if heard:
        signal.raise_signal(signal.SIGINT)
    if stopped:  # whatever the program's own handler did, there is no result
        raise KeyboardInterrupt
    return found


@method(
    "osqp",
    label="OSQP",
    colour="#cc3311",
    needs=[needs.quadratic_program, convex],
    outside=True,
    imports=["osqp", "scipy.sparse"],
    final_point_only=True,
    settings=SolverSettings(_types, ("eps_abs", "eps_rel"), LIMITS, _accepts),
)
def osqp(f: Oracle, x: Vector, report: Report, budget: Budget, *, tol: Positive | None) -> Claim:
    """OSQP, an ADMM solver for QPs; it gives its final point only."""
    from osqp import OSQPException

    report(x)
    Q, c, rows = program_of(f)
    options: Config = {
        "eps_abs": tol or budget.tol,
        "eps_rel": tol or budget.tol,
        "max_iter": budget.max_iter,
        "adaptive_rho_interval": 50,  # so its step adapts by iterations, and not by the clock
        "time_limit": budget.seconds or 1e10,
        "verbose": False,
        **budget.settings,
    }
    try:
        solver = _set_up(Q, c, rows, options)
    except OSQPException as error:
        raise Stalled(f"the solver refused the problem (error {error})") from None
    found = _solve(solver)
    words, count, p = found.info.status, found.info.iter, len(rows.b)
    status, answer = Status.STALLED, None
    if "infeasible" not in words and "convex" not in words:
        given = Multipliers(found.y[p:].copy(), found.y[:p].copy())
        answer = Iterate(found.x.copy(), given, solver_iterations=count)
    # It tries looser tolerances, and says "inaccurate", only once one of its two limits is reached.
    if "inaccurate" in words or "reached" in words:
        status = Status.MAX_ITER if count >= options["max_iter"] else Status.TIMEOUT
    elif words == "dual infeasible":
        return Claim(False, "unbounded", Status.DIVERGED)
    return Claim(words == "solved", words, status, answer)
