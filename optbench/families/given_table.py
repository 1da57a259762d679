"""The model that is fitted to a user's samples."""

from pathlib import Path

import numpy as np

from ..model.linalg import Matrix, is_sparse
from ..model.problem import Problem
from ..model.statement import joined_notes
from ..support.text import FileError
from .readers.table import Samples
from .regression import least_squares, logistic_regression

DEFAULT_RIDGE, DEFAULT_L1 = 0.01, 0.1
PENALISED = ("lasso", "elastic_net")


def table_problem(
    path: Path,
    samples: Samples,
    model: str,
    ridge: float | None,
    l1: float | None,
    standardise: bool,
    intercept: bool,
) -> Problem:
    values, guessed = samples.target, model == "auto"
    column = f" on the column '{samples.target_name}'" if samples.target_name else ""
    if guessed:
        numeric = "least_squares" if l1 is None else "lasso"
        model = "logistic" if samples.is_text or len(np.unique(values)) == 2 else numeric
    if samples.is_text and model != "logistic":
        raise FileError(path, "the target is text, so only problem.model=logistic can fit it")
    if ridge is None:
        plain = model in ("least_squares", "lasso") or (model == "logistic" and l1 is not None)
        ridge = 0.0 if plain else DEFAULT_RIDGE
    if l1 is None:
        l1 = DEFAULT_L1 if model in PENALISED else 0.0
    features = _prepared(samples.features, standardise, intercept)
    if model != "logistic":
        problem = least_squares(features, values, ridge, l1)
    elif len(classes := np.unique(values)) == 2:
        labels = np.where(values == classes[1], 1.0, -1.0)
        problem = logistic_regression(features, labels, ridge, l1)
    else:
        message = (
            f"logistic regression{column} needs two classes, but the target has {len(classes)}"
        )
        raise FileError(path, message)
    # A choice made for the user is said aloud.
    choice = [f"read as {model}{column}"] * (guessed or samples.target_guessed)
    shrunk = ["the intercept is penalised like every other variable"] * bool(intercept and l1)
    problem.note = joined_notes(*choice, *samples.notes, *shrunk, problem.note)
    return problem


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
