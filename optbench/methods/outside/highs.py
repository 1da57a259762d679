"""HiGHS."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from ...model.bounds import Bounds
from ...model.constraints import Constraints, Multipliers
from ...model.linalg import Matrix, Vector
from ...model.oracle import Oracle
from ...model.trace import Iterate, Status
from ...support.config import Config
from ...support.parameters import Positive
from .. import needs
from ..registry import method
from ..solver_settings import SolverSettings, types_of
from .programs import convex, program_of
from .protocol import Budget, Claim, Report

FEASIBILITY = ("primal_feasibility_tolerance", "dual_feasibility_tolerance")
TOLERANCES = (
    *FEASIBILITY,
    *("primal_residual_tolerance", "dual_residual_tolerance", "kkt_tolerance"),
    *("optimality_tolerance", "ipm_optimality_tolerance", "pdlp_optimality_tolerance"),
)
ALGORITHMS = ("qp", "simplex", "ipm", "pdlp")
ITERATION_LIMITS = [f"{name}_iteration_limit" for name in ALGORITHMS]
TIGHTEST = 1e-10  # that it accepts
REGULARISATION = 1e-7  # its default. This is added to Q and never taken out, so it bounds the error
ENDINGS = {
    "kIterationLimit": Status.MAX_ITER,
    "kTimeLimit": Status.TIMEOUT,
    "kUnbounded": Status.DIVERGED,
}


def _types() -> dict[str, object]:
    from highspy import Highs

    # Its Python object has only some of the options; the file that it writes names the rest.
    solver = Highs()
    solver.setOptionValue("output_flag", False)
    with TemporaryDirectory() as folder:
        solver.writeOptions(str(listing := Path(folder, "options.txt")))
        lines = listing.read_text(encoding="utf-8").splitlines()
    names = [line.partition("=")[0].strip() for line in lines if "=" in line and line[0] != "#"]
    listed: dict[str, object] = {name: type(solver.getOptionValue(name)[1]) for name in names}
    return listed | types_of(solver.getOptions())


def _accepts(settings: Config) -> bool:
    from highspy import Highs, HighsStatus

    solver = Highs()
    solver.setOptionValue("log_to_console", False)
    return all(
        solver.setOptionValue(key, value) != HighsStatus.kError
        for key, value in settings.items()
        if key not in ("log_file", "log_to_console")  # which would take effect at once
    )


@method(
    "highs",
    label="HiGHS",
    colour="#eecc66",
    needs=[needs.quadratic_program, convex],
    outside=True,
    imports=["highspy", "scipy.sparse"],
    final_point_only=True,
    settings=SolverSettings(
        _types,
        TOLERANCES,
        {"stop.max_iter": ITERATION_LIMITS, "stop.seconds": ["time_limit"]},
        _accepts,
    ),
)
def highs(f: Oracle, x: Vector, report: Report, budget: Budget, *, tol: Positive | None) -> Claim:
    """HiGHS: an active-set solver for QPs, and simplex for LPs; it gives its final point only."""
    from highspy import Highs, HighsStatus

    report(x)
    Q, c, rows = program_of(f)
    solver, bounds, accuracy = Highs(), Bounds(rows), tol or budget.tol
    options: Config = {
        "output_flag": False,
        "time_limit": budget.seconds or np.inf,
        "qp_regularization_value": min(accuracy, REGULARISATION),
        **dict.fromkeys(FEASIBILITY, max(accuracy, TIGHTEST)),
        **dict.fromkeys(ITERATION_LIMITS, budget.max_iter),
        **budget.settings,
    }
    if "threads" in options:  # or it keeps to the number of this process's first solve
        Highs.resetGlobalScheduler(True)
    for key, value in options.items():
        solver.setOptionValue(key, value)
    if solver.passModel(_model(Q, c, rows, bounds)) == HighsStatus.kError:
        return Claim(False, "it refused the problem")
    solver.run()
    ending, found, info = solver.getModelStatus(), solver.getSolution(), solver.getInfo()
    words, answer = solver.modelStatusToString(ending).lower(), None
    if found.value_valid and "infeasible" not in words and "unbounded" not in words:
        count = sum(max(getattr(info, f"{name}_iteration_count"), 0) for name in ALGORITHMS)
        given = _multipliers(found, bounds) if found.dual_valid else None
        answer = Iterate(np.array(found.col_value), given, solver_iterations=count)
    return Claim(ending.name == "kOptimal", words, ENDINGS.get(ending.name, Status.STALLED), answer)


def _model(Q: Matrix, c: Vector, rows: Constraints, bounds: Bounds) -> Any:
    from highspy import HighsModel
    from scipy import sparse

    model, triangle = HighsModel(), sparse.tril(sparse.csc_array(Q), format="csc")
    lp, A = model.lp_, sparse.vstack([bounds.G, sparse.csr_array(rows.A)], format="csc")
    lp.num_row_, lp.num_col_ = A.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = c, bounds.low, bounds.high
    lp.row_lower_ = np.append(np.full(len(bounds.h), -np.inf), rows.b)
    lp.row_upper_ = np.append(bounds.h, rows.b)
    model.hessian_.dim_ = len(c) if triangle.count_nonzero() else 0
    for theirs, ours in ((lp.a_matrix_, A), (model.hessian_, triangle)):
        theirs.start_, theirs.index_, theirs.value_ = ours.indptr, ours.indices, ours.data
    return model


def _multipliers(found: Any, bounds: Bounds) -> Multipliers:
    """Its duals are positive at a lower side, and negative at an upper one."""
    of_rows, of_columns, m = -np.array(found.row_dual), np.array(found.col_dual), len(bounds.h)
    sides = np.maximum(of_columns, 0), np.maximum(-of_columns, 0)
    return Multipliers(bounds.multipliers(of_rows[:m], *sides), of_rows[m:])
