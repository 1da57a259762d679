"""Points that may be the optimum of a QP: other solvers' answers, and those polished."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any, cast

import numpy as np
from scipy import sparse

from ..model.conic import Answer, solve_with_clarabel, solve_with_piqp
from ..model.constraints import Constraints, Multipliers
from ..model.errors import Stalled
from ..model.kkt_system import factor_kkt
from ..model.linalg import Matrix, Vector, factor_entries, largest
from ..model.problem import Problem

TOLERANCE = 1e-12
CAREFUL_CLARABEL = {
    "static_regularization_constant": 1e-12,
    "iterative_refinement_max_iter": 50,
    "equilibrate_max_iter": 50,
    "equilibrate_min_scaling": 1e-10,
    "equilibrate_max_scaling": 1e10,
    "tol_infeas_abs": 1e-14,
    "tol_infeas_rel": 1e-14,
}
PIQP: dict[str, Any] = {"eps_abs": 1e-10, "eps_duality_gap_abs": 1e-9, "eps_duality_gap_rel": 1e-10}
CAREFUL_PIQP = {
    "rho_init": 1e-10,
    "delta_init": 1e-10,
    "reg_lower_limit": 1e-14,
    "reg_finetune_lower_limit": 1e-16,
    "preconditioner_scale_cost": True,
    "iterative_refinement_always_enabled": True,
}
# Entries of the factor for each row. From here on it is mostly dense blocks, which Clarabel
# factorises several times faster than PIQP does.
FILLED_IN = 60
ITERATION_WORK = 3e7  # entries of the factor times iterations, that one solve may take
FEWEST_ITERATIONS, MOST_ITERATIONS = 100, 500
Candidate = tuple[Vector, Multipliers]
Units = tuple[Vector, Vector, float]
Solve = Callable[..., Answer]


class Solvers:
    """Badly scaled problems yield to different solvers, units and settings."""

    def __init__(self, problem: Problem, rows: Constraints, shift: float) -> None:
        q = problem.quadratic
        assert q is not None
        self._Q = sparse.csr_array(q.Q) + shift * sparse.eye_array(problem.dim)
        self._B = sparse.vstack([sparse.csr_array(rows.G), sparse.csr_array(rows.A)])
        self._c, self._rows = q.slope, rows
        self.size = sum(self._B.shape)
        self.entries = factor_entries(sparse.block_array([[self._Q, self._B.T], [self._B, None]]))
        self.clarabel_said: set[str] = set()

    def answers(self) -> Iterator[Candidate]:
        Q, c, B, m = self._Q, self._c, self._B, len(self._rows.h)
        sides = np.append(self._rows.h, self._rows.b)
        for (columns, lines, cost), solve in self._in_turn(list(_units(Q, c, B, sides))):
            D = sparse.diags_array(columns)
            scaled, h = (sparse.diags_array(lines) @ B @ D).tocsr(), lines * sides
            posed = Constraints(len(c), G=scaled[:m], h=h[:m], A=scaled[m:], b=h[m:])
            found = solve(D @ Q @ D / cost, columns * c / cost, posed, TOLERANCE)
            x, duals = columns * found.x, cost * lines * np.concatenate(found.multipliers)
            if np.isfinite(x).all() and np.isfinite(duals).all():
                yield x, Multipliers(duals[:m], duals[m:])

    def _in_turn(self, units: list[Units]) -> list[tuple[Units, Solve]]:
        """Every pairing, the likeliest first."""
        affordable = ITERATION_WORK / (self.entries + self.size)
        limit = int(np.clip(affordable, FEWEST_ITERATIONS, MOST_ITERATIONS))
        piqp = partial(solve_with_piqp, max_iter=limit, **PIQP)
        clarabel = partial(self._clarabel, max_iter=limit)
        (given, balanced, *others), filled_in = units, self.entries > FILLED_IN * self.size
        likeliest = [(given, piqp), (balanced, clarabel), (balanced, piqp)]
        likeliest.insert(0 if filled_in else len(likeliest), (given, clarabel))
        careful = [partial(clarabel, **CAREFUL_CLARABEL), partial(piqp, **CAREFUL_PIQP)]
        return [*likeliest, *product(others, [clarabel, piqp]), *product(units, careful)]

    def _clarabel(self, Q: Matrix, c: Vector, rows: Constraints, tol: float, **own: Any) -> Answer:
        found = solve_with_clarabel(Q, c, rows, tol, **own)
        if not own.keys() & CAREFUL_CLARABEL.keys():  # with those it hardly ever says "infeasible"
            self.clarabel_said.add(found.status)
        # With that status its x is a certificate, and no point.
        return found._replace(x=found.x * np.nan) if "Infeasible" in found.status else found


def _units(Q: Matrix, c: Vector, B: Matrix, sides: Vector) -> Iterator[Units]:
    """Factors for the variables, the rows and the objective: none, and then balancing ones."""
    columns, lines = np.ones(len(c)), np.ones(len(sides))
    yield columns.copy(), lines.copy(), 1.0
    # Curtis and Reid's scaling: the logs of B's entries become as small as they can together.
    entries = sparse.coo_array(B)
    i, j, sizes = (part[entries.data != 0] for part in (entries.row, entries.col, entries.data))
    for _ in range(30):
        for factors, index in ((lines, i), (columns, j)):
            logs = np.bincount(index, np.log(np.abs(sizes) * lines[i] * columns[j]), len(factors))
            factors /= np.exp(logs / np.maximum(np.bincount(index, minlength=len(factors)), 1))
    yield columns, lines, 1.0
    reach = np.abs(lines * sides)[sides != 0]
    for size in np.unique(np.quantile(reach, [0.5, 0.9, 0.1])) if len(reach) else [1.0]:
        D = sparse.diags_array(columns * size)
        yield columns * size, lines / size, max(abs(D @ Q @ D).max(), largest(D @ c)) or 1.0


def polished(
    problem: Problem, rows: Constraints, x: Vector, given: Multipliers, pivoting: bool
) -> Iterator[Candidate]:
    """Newton steps with the active rows as equalities, correcting the guess at which are.

    The point is kept in extended precision. With multipliers of a million, merely rounding it to
    doubles can break complementarity by more than the check allows.
    """
    assert problem.quadratic is not None
    G, A, Q = (sparse.csr_array(block) for block in (rows.G, rows.A, problem.quadratic.Q))
    x, lam, nu = (cast(Vector, part.astype(np.longdouble)) for part in (x, *given))
    slack = -rows.values(x)
    lengths = np.maximum(abs(G).max(axis=1).toarray().ravel() if len(lam) else lam, 1e-300)
    active = lam * lengths / (largest(problem.gradient(x)) or 1.0) > slack / lengths / (
        1 + largest(x)
    )
    for _ in range(6):
        lam = np.where(active, lam, 0.0)
        try:
            solve = factor_kkt(Q, G[active], np.zeros(active.sum()), A, pivoting)
            for _ in range(2):
                slope = problem.gradient(x) + rows.force(x, Multipliers(lam, nu))
                dx, dlam, dnu = solve(-slope, -rows.values(x)[active], -rows.residual(x))
                x, nu = x + dx, nu + dnu
                lam[active] += dlam
        except Stalled:
            return
        yield x, Multipliers(np.maximum(lam, 0), nu)
        corrected = np.where(active, lam >= 0, rows.values(x) > 0)
        if (corrected == active).all():
            return
        active = corrected
