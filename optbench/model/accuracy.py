"""How exact a problem's functions are: where its gradient comes from, and its arithmetic."""

import numpy as np

from .automatic import AUTOGRAD, GIVEN, Automatic
from .constraints import Multipliers
from .linalg import EPS, Vector, dense, largest, norm
from .precision import FORMATS, epsilon_of, points_near
from .probes import Probes
from .statement import Statement, joined_notes

COARSE = "a function has only the digits of"  # the words by which a note warns of float32


class Accuracy:
    """Get it with `problem.derived(Accuracy)`. It calls a user's functions, once or twice each."""

    def __init__(self, p: Statement) -> None:
        self._problem = p
        self._gradient = p.gradient if isinstance(p.gradient, Automatic) else None
        vectors = p.constraints.vectors if p.constraints else ()
        self._jacobians = [v.jacobian for v in vectors if isinstance(v.jacobian, Automatic)]
        self._automatic = [*filter(None, [self._gradient]), *self._jacobians]
        self.value_eps = self._gradient_eps = self.constraint_eps = EPS
        if not p.trusted and p.quadratic is None:
            points = points_near(p.x0, p.region.box)
            self.value_eps = epsilon_of(p.value, points)
            if self._gradient is None:
                self._gradient_eps = epsilon_of(p.gradient, points, may_be_whole=True)
            stated = p.region.stated_constraints
            for row in stated.curved if stated else ():
                eps = epsilon_of(row.value, points, may_be_whole=True)
                self.constraint_eps = max(self.constraint_eps, eps)
        self.eps = max(self.value_eps, self._gradient_eps, self.constraint_eps)
        self.exact = self.eps == EPS and not self._automatic
        self._traced = self._count_traced()

    def _count_traced(self) -> int:
        return sum(each.source == AUTOGRAD for each in self._automatic)

    def has_changed(self) -> bool:
        """Whether autograd was given up since this was last asked."""
        before, self._traced = self._traced, self._count_traced()
        return self._traced != before

    @property
    def source(self) -> str:
        return GIVEN if self._gradient is None else self._gradient.source

    @property
    def note(self) -> str:
        notes = [f"the gradient is from {_origin(self._gradient)}"] if self._gradient else []
        origins = dict.fromkeys(map(_origin, self._jacobians))
        notes += [f"a constraint's Jacobian is from {origin}" for origin in origins]
        if self.eps > EPS:
            notes.append(
                f"{COARSE} {FORMATS[self.eps]}, so expect no accuracy beyond "
                f"{10 * self.eps:.0e} until it uses float64"
            )
        return joined_notes(*notes)

    def gradient_error(self, x: Vector, gradient: Vector) -> float:
        """A bound on the norm of the error in `gradient`, which the problem gave at x."""
        if not np.isfinite(gradient).all():
            return np.nan
        if self._gradient is not None:
            return norm(self._gradient.error(x, gradient))
        if self._gradient_eps == EPS:
            return 0.0
        # Rounding acts as a small move of x does, also where terms of the start's size cancel.
        p = self._problem
        sizes = np.maximum(np.abs(x), min(largest(p.x0), 1.0) or 1.0)
        moves = (
            2 * self._gradient_eps * sizes * np.random.default_rng(0).choice([-1, 1], (2, p.dim))
        )
        nearby = (Probes.attempt(p.gradient, x + move) for move in (*moves, -np.abs(moves[0])))
        changes = [norm(other - gradient) for other in nearby if other is not None]
        return max(changes, default=0.0) + self._gradient_eps * norm(gradient)

    @property
    def has_automatic_jacobians(self) -> bool:
        return bool(self._jacobians)

    def force_error(self, x: Vector, multipliers: Multipliers) -> float:
        """What the Jacobians' errors add to the Lagrangian's gradient. Large multipliers can
        balance any gradient with nothing but those errors."""
        assert self._problem.constraints is not None
        error = np.zeros(len(x))
        for part, weights in self._problem.constraints.weighted(multipliers):
            if isinstance(part.jacobian, Automatic):
                error += np.abs(weights) @ part.jacobian.error(x, dense(part.jacobian_at(x)))
        return largest(error)


def _origin(derivative: Automatic) -> str:
    return f"central differences ({derivative.objection})" if derivative.objection else AUTOGRAD
