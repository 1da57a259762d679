"""How far floating point alone can carry a run past a bound.

Rounding moves each iterate by a few ulps of its size, and a method can amplify that: `drift`
bounds the total. Every allowance follows from it through L, so each scales with f, and only
the noise of f's own values depends on a constant added to f. docs/audit.md has the formulas.
"""

from functools import cached_property

import numpy as np

from ..methods.steps import SearchStep
from ..model.linalg import EPS, Vector, norm
from .facts import Facts
from .theorem import Theorem

ULPS = 16
RELATIVE = 1e-9


class Rounding:
    def __init__(self, facts: Facts) -> None:
        self._facts, self._problem = facts, facts.problem
        p = facts.problem
        self._at_optimum = 0.0 if p.x_star is None else norm(p.x_star)
        self._size = np.fmax(np.fmax.accumulate(facts.trace.columns["x_norm"]), self._at_optimum)
        self._L = p.L if p.L is not None else self._observed_curvature()
        self._kappa = max(self._L / p.mu, 1.0) if p.mu else np.inf
        self._unit = ULPS * max(EPS, p.feasible_set.accuracy if p.feasible_set else 0.0)
        self._drifts: dict[bool, Vector] = {}

    def _observed_curvature(self) -> float:
        if self._problem.local_curvature is not None:
            return self._problem.local_curvature[1]
        columns = self._facts.trace.columns
        ratios = np.abs(np.diff(columns["grad_norm"])) / columns["step_norm"][1:]
        return max(float(ratios[np.isfinite(ratios)].max(initial=0.0)), self._problem.mu or 0.0)

    @cached_property
    def _slope(self) -> float:
        """||g(x*)||, which constraints keep away from zero."""
        p = self._problem
        if p.constraints is None:
            return 0.0
        if p.x_star is None:
            return float(np.nanmax(self._facts.trace.columns["grad_norm"]))
        return norm(p.gradient(p.x_star))

    def drift(self, solves: bool) -> Vector:
        if solves not in self._drifts:
            steps = self._facts.k + 1
            growth = steps * np.minimum(steps, np.sqrt(self._kappa))
            if solves and self._kappa < np.inf:
                growth = growth + self._kappa
            # Before its projection, a point lies about ||g||/L outside the set.
            size = self._size + (self._slope / self._L if self._L else 0.0)
            self._drifts[solves] = self._unit * size * growth + self._problem.x_star_error
        return self._drifts[solves]

    @cached_property
    def _value_noise(self) -> Vector:
        p, columns = self._problem, self._facts.trace.columns
        values = np.abs(columns["f"]) + abs(p.f_star or 0.0)
        terms = self._L * self._size**2
        if p.quadratic is not None and p.x_star is not None:
            noise = self._L * (columns["x_norm"] + self._at_optimum) ** 2
            if p.solution_distance is None:
                noise = self._L * columns["distance"] ** 2
        else:
            noise = terms + (np.abs(columns["gap"]) if p.gap else values)
        noise = ULPS * EPS * noise + p.f_star_error
        if isinstance(self._facts.step_rule, SearchStep):
            # A search that compares values can lose that much at every step.
            noise = noise + (self._facts.k + 1) * ULPS * EPS * np.fmax(values, terms)
        return noise

    def allowance(self, theorem: Theorem, bound: Vector) -> Vector:
        """The amount by which the measurement may pass `bound` without breaking the theorem."""
        drift, size = self.drift(theorem.solves), np.abs(bound)
        start = self._facts.trace.columns["distance"][0]
        # R and D_0 are themselves only known to within the first drift.
        relative = RELATIVE + (2 * self.drift(False)[0] / start if start > 0 else 0.0)
        if theorem.quantity in ("gap", "best_gap"):
            shift = np.sqrt(self._L / 2) * drift
            absolute = shift * (2 * np.sqrt(size) + shift) + self._slope * drift + self._value_noise
        elif theorem.quantity in ("grad_norm", "best_grad_norm"):
            absolute = self._L * drift + np.sqrt(2 * self._L * self._value_noise[0])
        elif theorem.quantity == "dual_distance":
            absolute = self._dual_drift(drift)
        elif theorem.quantity == "volume":
            absolute = np.zeros_like(size)
        else:
            absolute = drift
        if theorem.quantity == "distance" and "dual_distance" in self._facts.trace.columns:
            absolute = absolute + self._facts.dual.primal_gain * self._dual_drift(drift)
        margin = theorem.margin(self._facts) if theorem.margin else 0.0
        return relative * size + absolute + margin

    def _dual_drift(self, drift: Vector) -> Vector:
        p, facts = self._problem, self._facts
        assert p.constraints is not None and p.multipliers is not None
        own = self._unit * (facts.k + 1) * norm(np.concatenate(p.multipliers))
        return own + facts.t * (p.constraints.lipschitz or 1.0) * drift + p.multiplier_error
