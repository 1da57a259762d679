"""Solves a program on Clarabel, and bounds its optimum from the multipliers that come back."""

from collections.abc import Iterator
from copy import copy
from typing import NamedTuple

import numpy as np

from ...model.linalg import Vector
from ...support.cache import cached, content_key
from ...support.semidefinite import is_panic, load_clarabel
from .program import Program

TOLERANCE = 1e-10  # more than Clarabel often reaches; what it did reach is measured afterwards
KEY_DECIMALS = 11  # programs that differ by less, as those for two values of L do, share an entry
USABLE = 1e-3  # of the optimum: multipliers that miss by more bound nothing
# Many inequalities are tight at once, so the linear systems are nearly singular. Strong
# regularisation, undone by long refinement, gains about two digits over Clarabel's defaults.
REGULARISATIONS = (1e-6, 1e-5, 1e-6, 1e-7)
SETTINGS = {
    "verbose": False,
    "max_threads": 1,
    "equilibrate_enable": False,  # the program is already scaled
    "iterative_refinement_max_iter": 50,
    "iterative_refinement_stop_ratio": 1.1,
    "iterative_refinement_reltol": 1e-15,
    "iterative_refinement_abstol": 1e-15,
} | dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), TOLERANCE)


class Solved(NamedTuple):
    upper: float  # NaN if not solved
    value: float  # at `variables`, which may be slightly infeasible
    variables: Vector  # empty if not solved


def solutions(program: Program) -> Iterator[Solved]:
    """One attempt after another, each in units that fit the solution before it."""
    stretch = None
    for regularisation in REGULARISATIONS:
        yield (found := _attempt(program, regularisation, stretch))
        stretch = program.stretch(found.variables) if len(found.variables) else None


def _attempt(program: Program, regularisation: float, stretch: Vector | None) -> Solved:
    units = np.ones(program.rows.shape[1]) if stretch is None else stretch
    posed, largest = copy(program), np.abs(program.rows * units).max(axis=1)
    posed.rows = program.rows * units / largest[:, None]
    rounded = np.round(posed.rows, KEY_DECIMALS) + 0.0  # which turns -0 into 0
    key = content_key("pep", rounded, program.in_cone, regularisation)
    upper, *variables = cached(key, lambda: _solve(posed, regularisation))
    # The first row alone has a side. It stays 1, which divides the solution by `largest[0]`.
    units = units / largest[0]
    if not variables:
        return Solved(np.nan, np.nan, np.zeros(0))
    unit = units[-1] * program.unit
    return Solved(upper * unit, variables[-1] * unit, variables * units)


def _solve(program: Program, regularisation: float) -> list[float]:
    from scipy import sparse

    clarabel = load_clarabel()
    count, width = program.rows.shape
    settings = clarabel.DefaultSettings()
    for name, value in (SETTINGS | {"static_regularization_constant": regularisation}).items():
        setattr(settings, name, value)
    cone = -sparse.eye(width, format="csr")[np.flatnonzero(program.in_cone)]
    solver = clarabel.DefaultSolver(
        sparse.csc_matrix((width, width)),
        np.append(np.zeros(width - 1), -1.0),
        sparse.vstack([sparse.csc_matrix(program.rows), cone], format="csc"),
        np.append(program.sides, np.zeros(cone.shape[0])),
        [clarabel.NonnegativeConeT(count), clarabel.PSDTriangleConeT(len(program.placed))],
        settings,
    )
    try:
        found = solver.solve()
    except BaseException as error:
        if not is_panic(error):
            raise
        return [np.nan]
    variables, multipliers = np.array(found.x), np.maximum(found.z[:count], 0.0)
    if "Infeasible" in str(found.status) or not np.isfinite([*variables, *multipliers]).all():
        return [np.nan]
    return [_upper_bound(program, multipliers, variables), *variables]


def _upper_bound(program: Program, multipliers: Vector, variables: Vector) -> float:
    """Weak duality, plus what the multipliers' errors could add at a solution of this size."""
    combined, free = multipliers @ program.rows, ~program.in_cone
    combined[-1] -= 1
    sizes, axes = np.linalg.eigh(program.gram(combined))
    extents = np.einsum("ia,ij,ja->a", axes, program.gram(variables), axes)
    error = np.maximum(-sizes, 0.0) @ np.maximum(extents, 1.0)
    error += np.abs(combined[free]) @ np.maximum(np.abs(variables[free]), 1.0)
    bound = float(multipliers @ program.sides)
    return bound + float(error) if error <= USABLE * max(bound, 1.0) else np.nan
