"""The semidefinite programs that look for a Lyapunov function, posed directly to Clarabel.

Nothing here is trusted: what the solver returns is a proof only once it has been verified.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ...model.linalg import Rows, Vector
from ...support.semidefinite import is_panic, load_clarabel, triangle
from .lyapunov import Argument, Claim, Lyapunov

ACCURACY = 1e-10  # a rate of 1 - 1e-4, to four digits of that difference, leaves margins of 1e-8
MAX_SOLVER_ITERATIONS = 60


class Attempt(NamedTuple):
    """How to trade margin for a smaller constant."""

    kept: float  # the share of the decrease's margin that must remain; at 1 its function does
    spare: float  # the margin of the other claims


# The first gives the smallest constant, and the last asks least of the solver.
ATTEMPTS = (
    Attempt(kept=1e-3, spare=1e-7),
    Attempt(kept=0.05, spare=1e-6),
    Attempt(kept=0.5, spare=1e-5),
    Attempt(kept=1.0, spare=1e-5),
    Attempt(kept=1.0, spare=1e-3),
)


class Trial(NamedTuple):
    """The best function for one rate. It falls fast enough if `margin` is positive."""

    rate: float
    margin: float
    function: Vector  # P packed, and then p
    multipliers: Vector  # of the decrease


def _packed(forms: np.ndarray) -> Rows:
    """Symmetric matrices, as Clarabel lays them out."""
    rows, columns, weights = triangle(forms.shape[-1])
    return forms[..., rows, columns] * weights


@cache
def _symmetric_basis(size: int) -> np.ndarray:
    rows, columns, weights = triangle(size)
    basis, each = np.zeros((len(rows), size, size)), np.arange(len(rows))
    basis[each, rows, columns] = basis[each, columns, rows] = 1 / weights
    return basis


class _Block:
    """What is left of a claim, as a vector: its packed form, and then its weights on the values."""

    def __init__(self, claim: Claim) -> None:
        known, self.size = claim.stretch.inequalities, claim.stretch.size
        self.values = known.weights.shape[1]
        columns = -np.hstack([_packed(known.forms), known.weights]).T
        self.lengths = np.linalg.norm(columns, axis=0)
        self.of_multipliers = columns / self.lengths
        self.identity = np.append(_packed(np.eye(self.size)), np.ones(self.values))
        self.terms = [self._of_function(vectors, values) for _, vectors, values in claim.functions]

    def _of_function(self, vectors: Rows, values: Rows) -> Rows:
        forms = _packed(vectors.T @ _symmetric_basis(len(vectors)) @ vectors)
        columns = np.zeros((len(self.identity), len(forms) + len(values)))
        columns[: forms.shape[1], : len(forms)] = forms.T
        columns[forms.shape[1] :, len(forms) :] = values.T
        return columns

    def square(self, row: Vector) -> Vector:
        return np.append(_packed(np.outer(row, row)), np.zeros(self.values))


def _solve(
    blocks: list[_Block], shared: list[Rows], offsets: list[Vector], fixed: Vector | None = None
) -> tuple[Vector, list[Vector]]:
    """Minimises the last of the unknowns z, with shared z + offset + multiples in each cone.

    If `fixed` is given, fixed @ (z, multipliers) = 1. Returns z and each block's multipliers.
    """
    clarabel = load_clarabel()

    free = shared[0].shape[1]
    ends = free + np.cumsum([0, *(len(block.lengths) for block in blocks)])
    parts, right = [np.eye(ends[-1])[free:]], [np.zeros(ends[-1] - free), *offsets]
    cones = [clarabel.NonnegativeConeT(int(ends[-1] - free))]
    for block, columns, begin, end in zip(blocks, shared, ends, ends[1:], strict=False):
        rows = np.zeros((len(columns), ends[-1]))
        rows[:, :free], rows[:, begin:end] = columns, block.of_multipliers
        parts.append(rows)
        cones += [clarabel.PSDTriangleConeT(block.size), clarabel.NonnegativeConeT(block.values)]
    if fixed is not None:
        parts.append(fixed[None])
        right.append(-np.ones(1))
        cones.append(clarabel.ZeroConeT(1))
    settings = clarabel.DefaultSettings()
    settings.verbose = settings.chordal_decomposition_enable = False
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = ACCURACY
    settings.max_iter, settings.direct_solve_method = MAX_SOLVER_ITERATIONS, "qdldl"
    cost, right_side = np.eye(ends[-1])[free - 1], np.concatenate(right)
    matrix, no_squares = _compressed(-np.vstack(parts)), _compressed(np.zeros((len(cost),) * 2))
    try:
        solver = clarabel.DefaultSolver(no_squares, cost, matrix, right_side, cones, settings)
        z = np.array(solver.solve().x)
    except BaseException as error:
        if not is_panic(error):
            raise
        z = np.full(len(cost), np.nan)
    found = np.split(np.maximum(z, 0.0), ends[:-1])[1:]
    return z[:free], [part / block.lengths for part, block in zip(found, blocks, strict=True)]


class _Compressed(NamedTuple):
    """What Clarabel reads of a csc_matrix. To import scipy.sparse costs as much as 20 proofs."""

    data: list[float]
    indices: list[int]
    indptr: list[int]
    shape: tuple[int, ...]
    has_canonical_format: bool = True


def _compressed(matrix: Rows) -> _Compressed:
    columns, rows = np.nonzero(matrix.T)
    starts = np.searchsorted(columns, np.arange(matrix.shape[1] + 1))
    return _Compressed(matrix[rows, columns].tolist(), rows.tolist(), starts.tolist(), matrix.shape)


class Programs:
    """For one method. Only the weight rate^2 changes from one trial to the next."""

    def __init__(self, argument: Argument) -> None:
        self._argument = argument
        self._decrease, self._dominance = _Block(argument.decrease(1.0)), _Block(argument.dominance)

    def _falls(self, rate: float) -> tuple[Rows, float]:
        """The decrease, and the unit that makes it of order one however near 0 or 1 the rate is."""
        before, after = self._decrease.terms
        unit = rate**2 * (1 - rate)
        return (rate**2 * before - after) / unit, unit

    def trial(self, rate: float) -> Trial:
        """The positive function of unit size that falls by rate^2 with the largest margin."""
        decrease, dominance = self._decrease, self._dominance
        (falls, unit), (level,) = self._falls(rate), dominance.terms
        size = np.concatenate(
            [
                dominance.identity @ level,
                np.zeros(1 + len(decrease.lengths)),
                dominance.identity @ dominance.of_multipliers,
            ]
        )
        z, multipliers = _solve(
            [decrease, dominance],
            [
                np.column_stack([falls, decrease.identity]),
                np.column_stack([level, (1 - rate) * dominance.identity]),
            ],
            [0 * decrease.identity, 0 * dominance.identity],
            fixed=size,
        )
        return Trial(rate, -z[-1], z[:-1], unit * multipliers[0])

    def certificate(self, trial: Trial) -> Lyapunov | None:
        """A verified certificate for the trial's rate, with as small a constant as can be had."""
        claims = self._argument.claims(trial.rate)
        blocks = [self._decrease, self._dominance, *map(_Block, claims[2:])]
        found = (self._least_constant(trial, claims, blocks, attempt) for attempt in ATTEMPTS)
        return next(filter(Lyapunov.verify, found), None)

    def _least_constant(
        self, trial: Trial, claims: list[Claim], blocks: list[_Block], attempt: Attempt
    ) -> Lyapunov:
        """The unknowns are the function, or only a factor on the trial's, and constant^2."""
        (falls, unit), (level,) = self._falls(trial.rate), self._dominance.terms
        spare, rescale_only = attempt.spare, attempt.kept == 1
        basis = trial.function[:, None] if rescale_only else np.eye(len(trial.function))
        size = trial.function / (trial.function @ trial.function)  # 1 for the trial's function
        # In this unit a function of order one is about as large as the squared error.
        scale = max(float(claims[1].error @ claims[1].error), trial.rate**2)
        falls = falls - attempt.kept * trial.margin * np.outer(blocks[0].identity, size)
        positive = min(spare, trial.margin / 2) * (1 - trial.rate)  # the trial's function has it
        level = level - positive * np.outer(blocks[1].identity, size)
        shared = [np.column_stack([part @ basis, np.zeros(len(part))]) for part in (falls, level)]
        offsets = [0 * blocks[0].identity, -blocks[1].square(claims[1].error) / scale]
        units = [unit * scale, scale]
        for claim, block in zip(claims[2:], blocks[2:], strict=True):
            function = sum(block.terms, np.zeros((len(block.identity), len(basis))))
            terms = -scale / claim.start * function @ basis
            bound = block.square(np.eye(block.size)[0]) - spare * block.identity
            shared.append(np.column_stack([terms, bound]))
            # A margin in proportion to the constant would vanish where x_0 is already x*.
            offsets.append(-block.square(claim.error) / claim.start - spare * block.identity)
            units.append(claim.start)
        solved = slice(int(rescale_only), None)
        z, found = _solve(blocks[solved], shared[solved], offsets[solved])
        multipliers = [part * factor for part, factor in zip(found, units[solved], strict=True)]
        if rescale_only:
            multipliers.insert(0, scale * z[0] * trial.multipliers)
        forms, function = _symmetric_basis(blocks[1].size), scale * basis @ z[:-1]
        return Lyapunov(
            self._argument,
            rate=trial.rate,
            constant=float(np.sqrt(max(z[-1], 0.0))),
            P=np.tensordot(function[: len(forms)], forms, 1),
            p=function[len(forms) :],
            multipliers=tuple(multipliers),
        )
