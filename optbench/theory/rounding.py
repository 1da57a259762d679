"""How far floating point alone can carry a run past a bound.

Rounding moves each iterate by a few ulps of its size, and a method can amplify that: `drift`
bounds the total. Every allowance follows from it through L, so each scales with f, and only
the noise of f's own values depends on a constant added to f. docs/audit.md has the formulas.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ..model.linalg import DENSE_LIMIT, EPS, Vector, norm, some
from ..model.problem import Problem
from ..model.structure import Kinked
from .facts import Facts, Unknown, known
from .theorem import Theorem

ULPS = 16
RELATIVE = 1e-9
ELSEWHERE = 2  # a gradient's error is measured at the iterates, and a method may ask nearby


def rounding_unit(p: Problem) -> float:
    """The relative error of one step, which a projection that is itself solved for can raise."""
    return ULPS * max(EPS, p.feasible_set.accuracy if p.feasible_set else 0.0)


class Allowance(NamedTuple):
    """`size` sums the terms that could be had. `doubt` names one that could not, if any."""

    size: Vector
    incomplete: np.ndarray  # for each iteration
    doubt: str


class Rounding:
    def __init__(self, facts: Facts) -> None:
        self._facts, self._problem, self._columns = facts, facts.problem, facts.trace.columns
        p = facts.problem
        self._steps = facts.k + 1
        self._at_optimum = 0.0 if p.x_star is None else norm(p.x_star)
        self.size = np.fmax(np.fmax.accumulate(self._columns["x_norm"]), self._at_optimum)
        self._L = p.L if p.L is not None else self._observed_curvature()
        self._kappa = max(self._L / p.mu, 1.0) if p.mu else np.inf
        self._unit = rounding_unit(p)
        self._uses_values = self._columns["n_value"][-1] > 0
        self._eps = facts.trace.eps
        self._gradient_error = np.zeros(len(self._steps))
        if "gradient_error" in self._columns:
            errors = np.nan_to_num(self._columns["gradient_error"], posinf=np.inf)
            self._gradient_error = ELSEWHERE * np.maximum.accumulate(errors)
        # Where the iterate or its value is not finite.
        self.lost = ~(np.isfinite(self._columns["f"]) & np.isfinite(self._columns["x_norm"]))
        self._drifts: dict[bool, Vector] = {}

    def allowance(self, theorem: Theorem, bound: Vector) -> Allowance:
        """The amount by which the measurement may pass `bound` without breaking the theorem."""
        size, incomplete, doubt = np.zeros(len(bound)), np.zeros(len(bound), bool), ""
        for what, term in self._terms(theorem, np.abs(bound)).items():
            try:
                amount, why = term(), "is not finite"
            except Unknown as unknown:
                amount, why = np.nan, f"cannot be had: {unknown}"
            if some(unusable := ~np.isfinite(amount)):
                amount = np.where(unusable, 0.0, amount)
                if some(missing := unusable & np.isfinite(bound)):
                    incomplete |= missing
                    doubt = doubt or f"the rounding of {what} {why}"
            size += amount
        return Allowance(size, incomplete, doubt)

    def _terms(self, theorem: Theorem, bound: Vector) -> dict[str, Callable[[], Vector | float]]:
        drift, start = self._drift(theorem.solves), self._columns["distance"][0]
        if theorem.implicit:
            drift = drift + self._inner_solves()
        # R and D_0 are themselves only known to within the first drift.
        relative = RELATIVE + (2 * self._drift(False)[0] / start if start > 0 else 0.0)
        terms: dict[str, Callable[[], Vector | float]] = {"the bound": lambda: relative * bound}
        if theorem.quantity in ("gap", "best_gap"):
            terms["the iterates"] = partial(self._gap_drift, drift, bound)
            terms["f"] = lambda: self._gap_noise
            if self._gradient_error.any():  # a slope that is not seen can hide this much of f
                reach = np.fmin(self._columns["distance"], 2 * self.size)
                terms["the gradient"] = lambda: self._gradient_error * reach
        elif theorem.quantity in ("grad_norm", "best_grad_norm"):
            terms["the iterates"] = lambda: self._L * drift
            noise = self._gap_noise if self._uses_values else self._gap_noise[0]
            terms["f"] = lambda: np.sqrt(2 * self._L * noise)
        elif theorem.quantity == "dual_distance":
            terms["the multipliers"] = partial(self._dual_drift, drift)
        elif theorem.quantity == "distance":
            terms["the iterates"] = lambda: drift
            if self._uses_values and theorem.kind != "certificate":
                terms["f"] = self._resolution
            if "dual_distance" in self._columns:
                terms["the multipliers"] = lambda: self._primal_gain() * self._dual_drift(drift)
        return terms

    def _observed_curvature(self) -> float:
        if self._problem.part(Kinked):  # subgradients jump; `slope` says what a drift costs
            return 0.0
        if self._problem.local_curvature is not None:
            return self._problem.local_curvature[1]
        ratios = np.abs(np.diff(self._columns["grad_norm"])) / self._columns["step_norm"][1:]
        return max(float(ratios[np.isfinite(ratios)].max(initial=0.0)), self._problem.mu or 0.0)

    @cached_property
    def slope(self) -> float:
        """How steep the objective is beside x*, where constraints or kinks keep that from zero."""
        p = self._problem
        if p.stationary_at_optimum:
            return 0.0
        if p.x_star is None or p.part(Kinked):
            smooth = float(np.fmax.reduce(self._columns["grad_norm"]))
        else:
            smooth = norm(p.gradient(p.x_star))
        if p.penalty is None:
            return smooth
        return smooth + p.penalty.steepness(p.x0 if p.x_star is None else p.x_star)

    def _drift(self, solves: bool) -> Vector:
        if solves not in self._drifts:
            growth = self._steps * np.minimum(self._steps, np.sqrt(self._kappa))
            if solves and self._kappa < np.inf:
                growth = growth + self._kappa
            # Before its projection, a point lies about ||g||/L outside the set.
            size = self.size + (self.slope / self._L if self._L else 0.0)
            drift = self._unit * size * growth + self._problem.optimum.x_error
            drift = drift + self._misled(growth)
            self._drifts[solves] = drift + (self._jumps() if self._uses_values else 0.0)
        return self._drifts[solves]

    def _inner_solves(self) -> Vector:
        """The prox of f solves a system whose condition number is (1 + tL)/(1 + t mu)."""
        t, mu = self._facts.steps.max(), self._problem.mu or 0.0
        condition = (1 + t * self._L) / (1 + t * mu)
        each = (self._unit * self._L * self.size + self._gradient_error) * t / (1 + t * mu)
        each = each + self._unit * condition * (self.size + t * self.slope)
        return self._steps * each + t * self._L * self._problem.optimum.x_error

    def _misled(self, growth: Vector) -> Vector | float:
        """An error in the gradient moves each step, and also the point where the run can rest."""
        if not some(self._gradient_error != 0):
            return 0.0
        stiffness = self._L or self.slope / self.size
        lowest = self._problem.mu or np.inf
        return self._gradient_error * (growth / stiffness + 1 / lowest)

    def _gap_drift(self, drift: Vector, bound: Vector) -> Vector:
        shift = np.sqrt(self._L / 2) * drift
        return shift * (2 * np.sqrt(bound) + shift) + self.slope * drift

    @cached_property
    def _value_noise(self) -> Vector:
        """The error in a value of f that the method is given."""
        p = self._problem
        values = np.abs(self._columns["f"]) + abs(p.f_star or 0.0)
        values = values + self._penalty_size
        return ULPS * self._eps * np.fmax(values, self._L * self.size**2) + p.optimum.f_error

    @cached_property
    def _penalty_size(self) -> float:
        p = self._problem
        if p.penalty is None:
            return 0.0
        return abs(p.penalty.value(p.penalty.project(p.x0 if p.x_star is None else p.x_star)))

    @cached_property
    def _gap_noise(self) -> Vector:
        """The error in the measured gap, and what a method that compares values can lose."""
        p, columns = self._problem, self._columns
        if p.quadratic is None or p.x_star is None:
            values = np.abs(columns["f"]) + abs(p.f_star or 0.0)
            noise = self._L * self.size**2 + (np.abs(columns["gap"]) if p.gap else values)
        elif p.optimum.distance is None:
            noise = self._L * columns["distance"] ** 2
        else:
            noise = self._L * (columns["x_norm"] + self._at_optimum) ** 2
        if p.penalty is not None:  # f and the penalty may cancel, and each has its own rounding
            noise = noise + self.slope * self.size + self._penalty_size
        noise = ULPS * self._eps * noise + p.optimum.f_error
        return noise + self._steps * self._value_noise if self._uses_values else noise

    def _resolution(self) -> Vector:
        """Values of f cannot tell points this close to x* from each other."""
        p = self._problem
        lowest = p.mu or (p.local_curvature and p.local_curvature[0])
        mu = known(lowest or None, "the curvature at x*")
        return np.sqrt(2 * self._steps * self._value_noise / mu)

    def _jumps(self) -> Vector:
        """A step that divides a value by the gradient, as Polyak's does, divides its noise too."""
        reach = self._value_noise[:-1] / self._columns["grad_norm"][:-1]
        taken = np.nan_to_num(np.fmin(reach, self._columns["step_norm"][1:]))
        return np.append(0.0, np.maximum.accumulate(taken))

    def _primal_gain(self) -> float:
        """How much x moves when the multipliers do."""
        p = self._problem
        assert p.constraints is not None
        if p.quadratic is not None and p.constraints.linear and p.dim <= DENSE_LIMIT:
            return self._facts.dual.primal_gain
        return self._constraint_slope() / known(p.mu or None, "a strong convexity mu > 0")

    def _constraint_slope(self) -> float:
        p = self._problem
        assert p.constraints is not None
        if p.constraints.lipschitz is not None:
            return p.constraints.lipschitz
        lengths = p.constraints.inequality_lengths(p.x0 if p.x_star is None else p.x_star)
        return norm(np.append(lengths, p.constraints.equality_lengths))

    def _dual_drift(self, drift: Vector) -> Vector:
        p, rule = self._problem, self._facts.step_rule
        assert p.multipliers is not None
        own = self._unit * self._steps * norm(np.concatenate(p.multipliers))
        slope = self._constraint_slope() or 1.0
        # A step turns an error in x into one in the multipliers. So does stationarity itself.
        gain = max(float(rule) * slope if isinstance(rule, float) else 0.0, self._L / slope)
        return own + gain * drift + p.optimum.multiplier_error
