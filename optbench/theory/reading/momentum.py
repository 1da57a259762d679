"""A method with one gradient an iteration, whose step and momentum may change with k.

With y_j the point of call j and g_j its answer, the next point is

    y_j + momentum (y_j - y_(j-1)) - step g_j + correction g_(j-1)

and the iterate is another such combination.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...model.linalg import Rows, Vector, row_dots, row_norms
from .coefficients import read_coefficients
from .probe import Code, Unreadable, transcribe
from .recurrence import Recurrence, Roots, slowest_roots

DIM = 6  # twice the number of coefficients, so a fit is also a test
FITS = 1e-9  # of a point's size: how far it may be from its fitted combination
FIRST_LOOK, MAX_ITERATIONS = 512, 2**18
MAX_PERIOD = 64
CONSTANT = 1e-9  # coefficients that differ by less are the same
# In smooth coefficients the second difference at k is about 1/k^3; a restart makes it about 1.
SMOOTH_FROM, KINK = 32, 2e-3
NEGLIGIBLE = 1e-4  # a smaller coefficient may be all rounding, which jumps too
UNSETTLED = "its coefficients keep changing with k, so it has no single rate"


@dataclass(frozen=True)
class Schedule:
    """Rows of (step, correction, momentum), with gradients in units."""

    queries: Rows  # row j leads from call j to call j + 1
    iterates: Rows  # row j gives the iterate after call j
    lead: int  # how many iterates come before the first call

    def on_modes(self, curvatures: Vector, count: int) -> Rows:
        """x_k/x_0 for k < count on each f = curvature x^2/2. Curvatures are in units."""
        calls = min(max(count - self.lead, 0), len(self.iterates))
        points = np.ones((calls + 2, len(curvatures)))  # from y_(-1) = y_0
        now, before = _weights(self.queries[:calls], curvatures)
        for j in range(min(calls, len(self.queries))):
            points[j + 2] = now[j] * points[j + 1] + before[j] * points[j]
        now, before = _weights(self.iterates[:calls], curvatures)
        later = now * points[1:-1] + before * points[:-2]
        return np.vstack([np.ones((self.lead, len(curvatures))), later])[:count]

    def require_smooth(self) -> None:
        late = self.queries[SMOOTH_FROM:-1]  # a method with a horizon may end in a special step
        sizes = np.abs(late[1:-1]).max(axis=0, initial=0.0) + NEGLIGIBLE
        if (np.abs(np.diff(late, 2, axis=0)) > KINK * sizes).any():
            raise Unreadable("its coefficients jump from time to time, so it has no single rate")


def _weights(rows: Rows, curvatures: Vector) -> tuple[Rows, Rows]:
    step, correction, momentum = rows.T[:, :, None]
    return 1 + momentum - step * curvatures, correction * curvatures - momentum


def read_schedule(code: Code, iterations: int) -> Schedule:
    """For at least that many iterations, unless the method ends first. Raises Unreadable."""
    rounded = max(FIRST_LOOK, 1 << (iterations - 1).bit_length())  # so that runs share a reading
    return code.remembered(_read, min(rounded, MAX_ITERATIONS) + 3)


def _read(code: Code, iterations: int) -> Schedule:
    if np.any(np.diff(read_coefficients(code).calls_before) != 1):
        raise Unreadable(UNSETTLED)
    g = np.random.default_rng(0).standard_normal((iterations + 2, DIM))
    found = transcribe(code, np.zeros(DIM), g.__getitem__, iterations, projects=False)
    y, calls = found.queries, len(found.queries)
    lead = 1 - found.calls_before[0]
    if lead < 0 or np.any(np.diff(found.calls_before) != 1) or y[0].any():
        raise Unreadable(UNSETTLED)
    zero = np.zeros((1, DIM))
    terms = [-g[:calls], np.vstack([zero, g[: calls - 1]]), np.diff(y, axis=0, prepend=zero)]
    sizes = 1 + row_norms(y)
    queries = _fit(np.diff(y, axis=0), [term[:-1] for term in terms], sizes[1:])
    return Schedule(queries, _fit(found.iterates[lead:] - y, terms, sizes), lead)


def _fit(targets: Rows, terms: list[Rows], sizes: Vector) -> Rows:
    """Each target as a combination of its terms. A term that earlier ones span gets no weight."""
    basis: list[tuple[Rows, Rows]] = []  # orthonormal vectors, and their weights on the terms
    for index, term in enumerate(terms):
        rest, weights = _reduce(term, basis, len(terms))
        weights[:, index] -= 1
        lengths = row_norms(rest)[:, None]
        lengths[lengths <= FITS * sizes[:, None]] = np.inf
        basis.append((rest / lengths, -weights / lengths))
    rest, weights = _reduce(targets, basis, len(terms))
    if not (row_norms(rest) <= FITS * sizes).all():
        raise Unreadable("its coefficients change with k, and it remembers more than two points")
    return weights


def _reduce(vectors: Rows, basis: list[tuple[Rows, Rows]], terms: int) -> tuple[Rows, Rows]:
    weights = np.zeros((len(vectors), terms))
    for axis, on_terms in basis:
        along = row_dots(vectors, axis)[:, None]
        vectors, weights = vectors - along * axis, weights + along * on_terms
    return vectors, weights


def read_cycle(code: Code) -> Vector | None:
    """The steps of a method without momentum that repeats a short list of them."""
    late = read_schedule(code, FIRST_LOOK).queries[SMOOTH_FROM:-1]
    if len(late) < 4 * MAX_PERIOD or np.abs(late[:, 1:]).max() > CONSTANT:
        return None
    steps = late[:, 0]
    for period in range(1, MAX_PERIOD + 1):
        if np.abs(steps[period:] - steps[:-period]).max() <= CONSTANT * np.abs(steps).max():
            return steps[:period] if period > 1 else None
    return None


def cycle_factors(steps: Vector, curvatures: Vector) -> Vector:
    """At each curvature, the mean factor of one iteration over a cycle of steps."""
    return (np.abs(1 - np.outer(steps, curvatures)) ** (1 / len(steps))).prod(axis=0)


def require_steady(code: Code, iterations: int) -> None:
    """Raises Unreadable for a change that comes later than the first reading, such as a restart."""
    try:
        schedule = read_schedule(code, iterations)
    except Unreadable:
        return
    if read_cycle(code) is None:
        schedule.require_smooth()


class Limit(NamedTuple):
    """(step, correction, momentum) is about `final` + `drift`/k for large k."""

    final: Vector
    drift: Vector
    error: float = 0.0  # of `final`, which is extrapolated

    @property
    def recurrence(self) -> Recurrence:
        step, correction, momentum = self.final
        A, B = np.array([[1 + momentum, 1], [-momentum, 0]]), np.array([[-step], [correction]])
        return Recurrence(A, B, np.array([[1.0, 0.0]]), np.zeros((1, 1)), (False,))

    def roots(self, curvatures: Vector) -> Roots:
        """A root that moves as z (1 - p/k) adds k^-p to its mode."""
        factors, powers, turns = slowest_roots(self.recurrence.on_modes(curvatures))
        z = factors * np.exp(1j * turns)
        total = _weights(self.final[None], curvatures)[0][0]
        now, before = (weight[0] for weight in _weights(self.drift[None], curvatures))
        moved = -(((now - 1) * z + before) / (z * (2 * z - total))).real
        powers = np.where((powers == 0) & (factors > 0), moved, powers)
        alternates = (turns == np.pi) & (np.abs(factors - 1) <= self.error)
        vanishes = factors**2 <= self.error  # a double root at zero
        return Roots(np.select([alternates, vanishes], [1.0, 0.0], factors), powers, turns)


def read_limit(code: Code) -> Limit:
    """Raises Unreadable unless the coefficients settle, at least as fast as 1/k."""
    return code.remembered(_limit)


def _limit(code: Code) -> Limit:
    L, mu, look = code.setting.L, code.setting.mu, FIRST_LOOK
    if L and mu and "mu" in read_coefficients(code).reads:
        look = int(32 * np.sqrt(L / mu))  # before that, a method that knows mu may not show it
    for iterations in (look, 16 * max(look, FIRST_LOOK)):
        schedule = read_schedule(code, iterations)
        schedule.require_smooth()
        last = len(schedule.queries) - 2
        if last < 2 * SMOOTH_FROM:
            raise Unreadable("its coefficients change with k, and it ends before they settle")
        at = last // np.array([1, 2, 4, 8])
        rows = schedule.queries[at]
        changes = np.abs(np.diff(rows, axis=0)).max(axis=1)
        if changes[0] <= CONSTANT * np.abs(rows[0]).max():
            return Limit(rows[0], np.zeros(3))
        halving = changes[1:] / changes[:-1]
        if ((halving > 1.7) & (halving < 2.2)).all():
            return _extrapolated(at + 1, rows)
        if halving[0] < 1.7:
            break
    raise Unreadable(UNSETTLED)


def _extrapolated(k: Vector, rows: Rows) -> Limit:
    fit, rougher = (np.polynomial.polynomial.polyfit(k[0] / k[:n], rows[:n], n - 1) for n in (4, 3))
    final, error = fit[0], 10 * np.abs(fit[0] - rougher[0]).max() + CONSTANT
    # A rate close to 1 would magnify what extrapolation leaves of an exact 0 or 1.
    final = np.where(np.abs(final) <= error, 0.0, final)
    if abs(final[2] - 1) <= error:
        final[2] = 1.0
    return Limit(final, k[0] * fit[1], error)
