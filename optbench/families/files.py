"""`problem=file`: a user's QP, matrix or table."""

from pathlib import Path
from typing import Literal

import numpy as np
from numpy.random import Generator

from ..model.linalg import SPARSE_FROM, Matrix, Vector, dense, is_sparse
from ..model.parameters import NonNegative
from ..model.problem import Problem, Quadratic, joined_notes
from ..text import FileError
from .registry import family
from .regression import least_squares, logistic_regression
from .spectrum import clearly_indefinite, curvature_constants

DEFAULT_RIDGE = 0.01


@family("file", scalable=False)
def file(
    rng: Generator,
    *,
    path: str,
    format: Literal["auto", "mps", "mat", "npz", "yaml", "mtx", "libsvm", "csv"],
    model: Literal["auto", "least_squares", "ridge", "logistic"],
    ridge: NonNegative | None,
    target: str | None,
    standardise: bool,
    intercept: bool,
    header: bool | None,
    decimal: Literal["auto", "point", "comma"],
) -> Problem:
    """Your own QP (QPS, MAT, NPZ, YAML), matrix (Matrix Market) or table (LIBSVM, CSV)."""
    from ..readers import arrays, delimited, libsvm, matrix_market, mps, paths
    from .given_program import program_problem

    place = Path(path)
    kind = (paths.format_of(place) or "csv") if format == "auto" else format
    programs = {"mps": mps.read_mps, "mat": arrays.read_mat, "npz": arrays.read_npz,
                "yaml": arrays.read_yaml}  # fmt: skip
    if kind in programs:
        return program_problem(programs[kind](place))
    if kind == "mtx":
        return _matrix_problem(place, matrix_market.read_matrix_market(place), rng)
    if kind == "libsvm":
        samples = delimited.Samples(*libsvm.read_libsvm(place), "", is_text=False)
    else:
        samples = delimited.read_delimited(place, target, decimal, header)
    values, guessed = samples.target, model == "auto"
    if guessed:
        model = "logistic" if samples.is_text or len(np.unique(values)) == 2 else "least_squares"
    if samples.is_text and model != "logistic":
        raise FileError(place, "the target is text, so only problem.model=logistic can fit it")
    if ridge is None:
        ridge = 0.0 if model == "least_squares" else DEFAULT_RIDGE
    features = _prepared(samples.features, standardise, intercept)
    column = f" on the column '{samples.target_name}'" if samples.target_name else ""
    if model != "logistic":
        problem = least_squares(features, values, ridge)
    elif len(classes := np.unique(values)) == 2:
        problem = logistic_regression(features, np.where(values == classes[1], 1.0, -1.0), ridge)
    else:
        message = (
            f"logistic regression{column} needs two classes, but the target has {len(classes)}"
        )
        raise FileError(place, message)
    if kind == "libsvm" and target is not None:
        problem.note = joined_notes("the target of LIBSVM is its label", problem.note)
    if guessed or (column and target is None):  # a choice made for the user is said aloud
        problem.note = joined_notes(f"read as {model}{column}", problem.note)
    return problem


def _matrix_problem(path: Path, Q: Matrix, rng: Generator) -> Problem:
    """(x - x*)'Q(x - x*)/2 from 0, with x* drawn from the seed."""
    n = Q.shape[0]
    low, L, mu = curvature_constants(Q)
    if mu is None and clearly_indefinite(Q, 1e-6):
        raise FileError(
            path,
            f"the matrix is indefinite (lowest eigenvalue about {low:.3g}), so f has no minimum",
        )
    centre: Vector = rng.standard_normal(n)
    objective = Quadratic(dense(Q) if n < SPARSE_FROM else Q, centre, np.zeros(n))
    if mu is None:
        note = f"convexity could not be shown (eigenvalues from {low:.2g}), so no optimum is known"
        return objective.problem(np.zeros(n), L=L, note=note)
    note = "" if mu else "the matrix may be singular: distances are to one minimiser of many"
    return objective.problem(np.zeros(n), L=L, mu=mu, x_star=centre, f_star=0.0, note=note)


def _prepared(features: Matrix, standardise: bool, intercept: bool) -> Matrix:
    """Sparse features are scaled but not centred, which would fill them in."""
    from scipy import sparse

    if standardise:
        mean = features.mean(axis=0)
        if is_sparse(features):
            spread = np.sqrt(np.maximum((features * features).mean(axis=0) - mean**2, 0))
            constant = spread <= 1e-7 * np.abs(mean)
            features = features @ sparse.diags_array(1 / np.where(constant, 1.0, spread))
        else:
            constant = np.ptp(features, axis=0) == 0
            scaled = (features - mean) / np.where(constant, 1.0, features.std(axis=0))
            features = np.where(constant, 0.0, scaled)
    if not intercept:
        return features
    ones = np.ones((features.shape[0], 1))
    if is_sparse(features):
        return sparse.hstack([features, sparse.csr_array(ones)], format="csr")
    return np.hstack([features, ones])
