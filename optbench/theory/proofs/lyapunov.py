"""The certificate of a linear rate, and its verification with NumPy alone."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...model.linalg import EPS, Rows, Vector
from .stretch import Stretch, stretch_of
from .system import System

# Of the size of an inequality's terms. Forming the sum and its eigenvalues costs a few eps of it.
ROUNDING = 256 * EPS


class Claim(NamedTuple):
    """On the stretch, the sum of the terms below is never negative.

    functions: (weight, vectors, values) for each term weight V(vectors, values).
    start: the weight of constant^2 |x0 - x*|^2.
    error: the row of an iterate whose squared error is subtracted, or zeros.
    """

    stretch: Stretch
    functions: list[tuple[float, Rows, Rows]]
    start: float
    error: Vector


@dataclass(frozen=True)
class Argument:
    """The claims that together give e_k <= constant rate^k R for every k >= 0.

    V_k looks at the iteration that ends in x_k. It falls by rate^2 at each step, is at
    least e_k^2, and begins below the bound. The iterates before it begins are bounded one by one.
    """

    system: System
    ratio: float  # mu/L

    @cached_property
    def _step(self) -> Stretch:
        return stretch_of(self.system, self.ratio, 2, from_start=False)

    @cached_property
    def _start(self) -> Stretch:
        return stretch_of(self.system, self.ratio, 1, from_start=True)

    @cached_property
    def dominance(self) -> Claim:
        stretch = stretch_of(self.system, self.ratio, 1, from_start=False)
        function = (1.0, *stretch.arguments(0))
        return Claim(stretch, [function], 0.0, stretch.iterates[-1])

    def decrease(self, rate: float) -> Claim:
        before, after = (self._step.arguments(k) for k in (0, 1))
        nothing = np.zeros(self._step.size)
        return Claim(self._step, [(rate**2, *before), (-1.0, *after)], 0.0, nothing)

    def claims(self, rate: float) -> list[Claim]:
        stretch = self._start
        *early, _ = stretch.iterates
        function = (-1.0, *stretch.arguments(0))
        return [
            self.decrease(rate),
            self.dominance,
            Claim(stretch, [function], rate ** (2 * len(early)), np.zeros(stretch.size)),
            *(Claim(stretch, [], rate ** (2 * k), x) for k, x in enumerate(early)),
        ]


@dataclass(frozen=True)
class Lyapunov:
    """V = vectors' P vectors + p @ values, with multipliers for each of the argument's claims.

    The vectors are the method's state and the u of the calls that follow it, and the values are
    those calls' own; stretch.py defines both. A claim holds if, less its multiples of the
    inequalities of the class, what is left is a positive definite form plus positive values.
    """

    argument: Argument
    rate: float
    constant: float
    P: Rows
    p: Vector
    multipliers: tuple[Vector, ...]

    def verify(self) -> bool:
        """Whether every claim holds, by more than rounding could explain."""
        return bool(0 < self.rate < 1 and self.constant > 0 and self.margin() > ROUNDING)

    def margin(self) -> float:
        """By how much the tightest claim holds, as a share of the size of its terms."""
        claims = self.argument.claims(self.rate)
        numbers = np.concatenate([self.P.ravel(), self.p, [self.constant], *self.multipliers])
        if len(claims) != len(self.multipliers) or not np.isfinite(numbers).all():
            return -np.inf
        return float(np.min(list(map(self._margin, claims, self.multipliers))))

    def _margin(self, claim: Claim, multipliers: Vector) -> float:
        known = claim.stretch.inequalities
        if (multipliers < 0).any():
            return -np.inf
        error = np.outer(claim.error, claim.error)
        form = -error - np.tensordot(multipliers, known.forms, 1)
        size = abs(error) + np.tensordot(multipliers, known.sizes, 1)
        weights, weight_sizes = -multipliers @ known.weights, multipliers @ abs(known.weights)
        form[0, 0] += claim.start * self.constant**2
        size[0, 0] += claim.start * self.constant**2
        for weight, vectors, values in claim.functions:
            form += weight * vectors.T @ self.P @ vectors
            size += abs(weight) * abs(vectors.T) @ abs(self.P) @ abs(vectors)
            weights += weight * self.p @ values
            weight_sizes += abs(weight * self.p) @ values
        if not ((size.diagonal() > 0).all() and (weight_sizes > 0).all()):
            return -np.inf
        # Rescaling the unknowns changes no sign, and lets a small one be judged on its own scale.
        scale = np.outer(*[size.diagonal() ** -0.5] * 2)
        least = np.linalg.eigvalsh((form + form.T) / 2 * scale)[0] / np.linalg.norm(size * scale)
        return float(np.min(weights / weight_sizes, initial=least))
