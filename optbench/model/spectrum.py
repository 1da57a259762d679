"""The extreme eigenvalues of a symmetric matrix, rounded to the safe side."""

import warnings

import numpy as np

from ..support.cache import cached, content_key
from .linalg import EPS, Matrix, dense, factorise, is_sparse, norm

DENSE_UP_TO = 1_500
MAX_ENVELOPE = 40_000_000  # entries that a factorisation could fill
LANCZOS_RESTARTS = 60
SINGULAR = 1e-12  # of L: how far below zero rounding can put an eigenvalue


def extreme_eigenvalues(matrix: Matrix) -> tuple[float, float]:
    """(low, high) with low <= every eigenvalue <= high."""
    if not is_sparse(matrix) or matrix.shape[0] <= DENSE_UP_TO:
        spectrum = np.linalg.eigvalsh(dense(matrix))
        rounding = 4 * EPS * np.abs(spectrum).max()
        return float(spectrum[0] - rounding), float(spectrum[-1] + rounding)
    matrix = matrix.tocsr()
    # A variable that meets no other is an eigenvector, and in QPs from practice most are so.
    entries, alone = matrix.tocoo(), np.ones(matrix.shape[0], bool)
    alone[entries.row[(entries.row != entries.col) & (entries.data != 0)]] = False
    if 0 < (~alone).sum() <= DENSE_UP_TO:
        ends = np.append(matrix.diagonal()[alone], extreme_eigenvalues(matrix[~alone][:, ~alone]))
        return float(ends.min()), float(ends.max())
    cheap = _fills_little(matrix)
    return _lowest(matrix, cheap), -_lowest(-matrix, cheap)


def _fills_little(matrix: Matrix) -> bool:
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    position = np.argsort(reverse_cuthill_mckee(matrix, symmetric_mode=True))
    entries, first = matrix.tocoo(), position.copy()
    np.minimum.at(first, entries.row, position[entries.col])
    return bool((position - first).sum() <= MAX_ENVELOPE)


def _lowest(matrix: Matrix, can_factorise: bool) -> float:
    """A lower bound: a converged Ritz value less its residual, or else Gershgorin's."""
    from scipy import sparse
    from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

    diagonal, sizes = matrix.diagonal(), np.asarray(abs(matrix).sum(axis=1)).ravel()
    rounding = 8 * EPS * sizes.max()
    gershgorin = float((diagonal - (sizes - np.abs(diagonal))).min()) - rounding
    if gershgorin >= diagonal.min() - 2 * rounding:
        return gershgorin
    unit = sparse.eye_array(len(diagonal), format="csr")
    start = np.random.default_rng(0).standard_normal(len(diagonal))

    def ritz(operator: Matrix, tolerance: float) -> tuple[float, float] | None:
        try:
            vector = eigsh(
                operator, 1, which="LA", v0=start, tol=tolerance, ncv=30, maxiter=LANCZOS_RESTARTS
            )[1][:, 0]
        except ArpackNoConvergence:
            return None
        value = float(vector @ (matrix @ vector))
        return value, norm(matrix @ vector - value * vector)

    if not can_factorise:
        flipped = sizes.max() * unit - matrix
        found = ritz(flipped, 1e-9) or ritz(flipped, 1e-4)
        return max(gershgorin, found[0] - found[1] - rounding) if found else gershgorin

    # A factorisation of matrix - shift I exists exactly when the shift is a lower bound, and
    # inverse iteration with it proposes the next shift, even inside a cluster of eigenvalues.
    low, high, shift = gershgorin, float(diagonal.min()), gershgorin
    if low < -1e4 * rounding < high:
        shift = -1e4 * rounding
    for _ in range(40):
        try:
            solve = factorise(matrix - shift * unit)
        except np.linalg.LinAlgError:
            high, shift = shift, (low + shift) / 2
        else:
            low = shift
            found = ritz(LinearOperator(matrix.shape, solve, dtype=float), 1e-3)
            del solve
            high = min(high, found[0]) if found else high
            margin = max(min(found[1], (high - low) / 100), 4e-10 * abs(high)) if found else 0.0
            shift = high - max(margin, rounding) if found else (low + high) / 2
        if high - low <= max(1e-9 * abs(high), 2 * rounding):
            break
    return low - rounding


def curvature_constants(Q: Matrix) -> tuple[float, float, float | None]:
    """The lowest eigenvalue, L, and mu, which is None unless Q is convex to within rounding."""
    if Q.shape[0] > DENSE_UP_TO:
        low, high = cached(content_key("spectrum", Q), lambda: extreme_eigenvalues(Q))
    else:
        low, high = extreme_eigenvalues(Q)
    L = max(high, -low)
    convex = low >= -SINGULAR * L and Q.diagonal().min() >= 0
    return low, L, max(low, 0.0) if convex else None


def clearly_indefinite(Q: Matrix, margin: float) -> bool:
    """Whether an eigenvalue is surely below -margin once the variables' units are divided out."""
    from scipy import sparse
    from scipy.sparse.linalg import lobpcg

    diagonal = Q.diagonal()
    if diagonal.min() < 0 or abs(Q)[diagonal == 0].sum():
        return True
    units = sparse.diags_array(1 / np.sqrt(np.where(diagonal > 0, diagonal, 1.0)))
    balanced = units @ Q @ units
    if Q.shape[0] <= DENSE_UP_TO:
        low, high = extreme_eigenvalues(balanced)
        return low < -margin * high
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # any Rayleigh quotient is evidence, converged or not
        start = np.random.default_rng(0).standard_normal((Q.shape[0], 1))
        low = lobpcg(balanced, start, largest=False, maxiter=500)[0][0]
    return bool(low < -margin * abs(balanced).sum(axis=1).max())


def squared_norm(features: Matrix) -> float:
    """An upper bound on the largest eigenvalue of A'A."""
    from scipy.sparse.linalg import aslinearoperator, eigsh

    tall = features if features.shape[1] <= features.shape[0] else features.T
    if tall.shape[1] <= DENSE_UP_TO:
        return extreme_eigenvalues(tall.T @ tall)[1]
    gram = aslinearoperator(tall.T) @ aslinearoperator(tall)
    start = np.random.default_rng(0).standard_normal(tall.shape[1])
    (value,), vector = eigsh(gram, 1, which="LA", v0=start, tol=1e-6)
    return float(value * (1 + 1e-12) + norm(gram @ vector[:, 0] - value * vector[:, 0]))
