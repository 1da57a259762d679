"""A few consecutive calls of a method, and all that the class implies about their answers.

With q = mu/L, every function of the class is

    f(x) = f* + g*'(x - x*) + L q |x - x*|^2/2 + L (1 - q) h(x)

for a convex, 1-smooth h that is least, and zero, at x*. So the answer to a gradient call at y is
q y + (1 - q) u with u = grad h(y), and the answer to a projection is written y - u. The unknowns
are vectors (where the stretch starts, and each call's u) and values, none of them negative: h(y)
for a gradient, and g*'(p - x*)/L for a projected point p. A row holds weights on the vectors.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...model.linalg import Rows, Vector
from .system import System


class Call(NamedTuple):
    point: Vector  # where a gradient is taken, or where a projection lands
    u: Vector
    value: Vector  # weights on the values; all zero for a projection that has none
    projection: bool
    push: float


class Inequalities(NamedTuple):
    """For each i, vectors' forms[i] vectors + weights[i] @ values >= 0.

    `sizes` are the forms with every term made positive, which is what their rounding scales with.
    """

    forms: np.ndarray
    weights: Rows
    sizes: np.ndarray


@dataclass(frozen=True)
class Stretch:
    """`states[k]` and `iterates[k]` are as they stand before the k-th whole iteration in it."""

    calls: list[Call]
    states: list[Rows]
    iterates: list[Vector]
    width: int  # calls in one iteration

    @property
    def size(self) -> int:
        return len(self.iterates[0])

    def arguments(self, k: int) -> tuple[Rows, Rows]:
        """A Lyapunov function's vectors and values: a state, and the calls of its iteration."""
        begin = len(self.calls) - (len(self.states) - 1 - k) * self.width
        calls = self.calls[begin : begin + self.width]
        vectors = np.vstack([self.states[k], *(call.u for call in calls)])
        return vectors, np.array([call.value for call in calls if call.value.any()])

    @cached_property
    def inequalities(self) -> Inequalities:
        """Taylor, Hendrickx and Glineur's interpolation conditions, and the obtuse angle at a
        projection, between any two calls of one kind and between each call and x*."""
        origin, nothing = np.zeros(self.size), 0 * self.calls[0].value
        terms = []
        for j in self.calls:
            optimum = Call(origin, origin, nothing, j.projection, 0.0)
            for i in [optimum, *self.calls]:
                # A push needs the value at the other point, which x* has and some calls lack.
                lacks_value = j.push and i is not optimum and not i.value.any()
                if i is not j and i.projection == j.projection and not lacks_value:
                    terms.append((i, j))
            if not j.projection:
                terms.append((j, optimum))
        at_i, u_i, value_i, projection, _ = map(np.array, zip(*(i for i, _ in terms), strict=True))
        at_j, u_j, value_j, _, push = map(np.array, zip(*(j for _, j in terms), strict=True))
        # h_i - h_j - u_j'(y_i - y_j) - |u_i - u_j|^2/2, or push (c_i - c_j) - u_j'(p_i - p_j)
        change = np.where(projection[:, None], 0.0, u_i - u_j)
        return Inequalities(
            forms=_products(u_j, at_j - at_i) - _products(change, change) / 2,
            weights=np.where(projection, push, 1.0)[:, None] * (value_i - value_j),
            sizes=_products(u_j, abs(at_j) + abs(at_i)) + abs(_products(change, change)) / 2,
        )


def _products(left: Rows, right: Rows) -> np.ndarray:
    outer = left[:, :, None] * right[:, None, :]
    return (outer + outer.transpose(0, 2, 1)) / 2


def stretch_of(system: System, ratio: float, iterations: int, from_start: bool) -> Stretch:
    """That many iterations of the recurrence, from any state or else after the first iterations.

    `ratio` is mu/L.
    """
    early, width = len(system.queries), system.calls
    places = [*range(early if from_start else 0), *[*range(early, early + width)] * iterations]
    lead = 1 if from_start else len(system.A)
    axes = np.eye(lead + len(places))
    # Without a push nothing bounds a projected point's value from above, so it is left out.
    valued = [not system.projections[place] or system.pushes[place] > 0 for place in places]
    values = np.eye(len(places))[:, valued]
    calls: list[Call] = []

    def answer(point: Vector) -> Vector:
        j = len(calls)
        u, projection = axes[lead + j], system.projections[places[j]]
        found = point - u if projection else ratio * point + (1 - ratio) * u
        push = system.pushes[places[j]]
        calls.append(Call(found if projection else point, u, values[j], projection, push))
        return found

    states, iterates = [axes[:lead]], []
    if from_start:
        known = np.zeros((1 + early, len(axes)))
        known[0] = axes[0]
        for j, row in enumerate(system.queries):
            known[j + 1] = answer(row @ known)
        states, iterates = [system.entry @ known], list(system.iterates[:-1] @ known)
    for _ in range(iterations):
        answers = np.zeros((width, len(axes)))
        for j in range(width):
            answers[j] = answer(system.C[j] @ states[-1] + system.D[j] @ answers)
        states.append(system.A @ states[-1] + system.B @ answers)
    return Stretch(calls, states, iterates + [system.output @ state for state in states], width)
