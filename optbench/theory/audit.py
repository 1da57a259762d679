"""Holds a run against theorems. Whatever cannot be decided is "not judged", with the reason."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NotRequired, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..model.linalg import Vector, some
from ..model.precision import BRAIN, HALF, SINGLE
from ..support.thinning import thinned
from .envelope import tightest_bounds
from .facts import Facts, Unknown
from .rounding import Allowance, Rounding
from .sample import Sample, sample_of
from .theorem import Theorem

HOLDS, VIOLATED, NO_BOUND = "holds", "violated", "no_bound"
NOT_MET = "hypothesis not met"
CURVE_POINTS = 96
FEASIBLE = 1e-7  # of the iterates' size: how far outside the constraints still counts as inside
OVERFLOWS = 1e150  # above this a norm overflows, so an infinite measurement may be within bounds
COARSE_OVERFLOWS = {SINGLE: 1e19, BRAIN: 1e19, HALF: 2e2}  # the same in shorter formats
# Rounding that explains more than this share of the first error leaves nothing to be seen.
BLURRED = 1e-2
# Where a term of the allowance is missing, a run still breaks a bound that it exceeds by this
# factor, while its error is above this share of the first.
GROSSLY, FAR_FROM_FLOOR = 100, 1e-5
SAME_RATE = 1e-12  # two formulas for one rate differ by less, and the first keeps the credit
OVER_REPEATS = "a bound in expectation is judged over the repeats, and never on one run"


class Check(TypedDict):
    """One theorem against one run."""

    theorem: str
    kind: str
    quantity: str
    statement: str
    hypotheses: str
    citation: str
    tight: bool
    applies: bool
    verdict: str
    reason: str
    worst_ratio: float
    first_violation: int | None
    curve_k: NotRequired[NDArray[np.int_]]
    curve_bound: NotRequired[Vector]


@dataclass
class Audit:
    """`checks` has a row for each theorem; `bounds` the tightest that the guarantees imply.

    `samples` has an entry for each bound in expectation that applies, in the order of `checks`.
    """

    checks: list[Check] = field(default_factory=list)
    bounds: dict[str, Vector] = field(default_factory=dict)
    samples: list[Sample] = field(default_factory=list)
    rate: float = np.nan
    rate_source: str = ""
    undecided: bool = False

    def require(self, check: Check) -> None:
        """Add a check without which the run cannot hold, whatever the others say."""
        self.checks.insert(0, check)
        self.undecided |= check["verdict"] == NO_BOUND

    @property
    def verdict(self) -> str:
        """Certificates and floors can be violated, but only a guarantee makes a run `holds`."""
        if any(check["verdict"] == VIOLATED for check in self.checks):
            return VIOLATED
        held = any(c["verdict"] == HOLDS and c["kind"] == "guarantee" for c in self.checks)
        return HOLDS if held and not self.undecided else NO_BOUND


def audit(facts: Facts, theorems: Iterable[Theorem], rounding: Rounding | None = None) -> Audit:
    result, rounding = Audit(), rounding or Rounding(facts)
    guaranteed: dict[str, Vector] = {}
    for theorem in theorems:
        check = _describe(theorem)
        result.checks.append(check)
        try:
            require_hypotheses(theorem, facts)
            comparison = _Comparison(theorem, facts, rounding)
            if theorem.kind == "expectation":
                result.samples.append(comparison.sample(check))
                continue
            bound = comparison.decide(check)
        except Unknown as obstacle:
            check["reason"] = str(obstacle)
            continue
        if theorem.kind != "guarantee":
            continue
        guaranteed[theorem.quantity] = np.fmin(bound, guaranteed.get(theorem.quantity, np.nan))
        if np.isfinite(rate := _rate(theorem, facts)) and not rate >= result.rate - SAME_RATE:
            result.rate, result.rate_source = rate, theorem.name
    result.bounds = tightest_bounds(
        facts, guaranteed, _feasible(facts, rounding), slope=lambda: rounding.slope
    )
    return result


def check_alone(theorem: Theorem, facts: Facts, rounding: Rounding) -> Check:
    """What `audit` finds of a bound on a single run, without what follows from it."""
    check = _describe(theorem)
    try:
        require_hypotheses(theorem, facts)
        _Comparison(theorem, facts, rounding).decide(check)
    except Unknown as obstacle:
        check["reason"] = str(obstacle)
    return check


def _feasible(facts: Facts, rounding: Rounding) -> NDArray[np.bool_]:
    outside = facts.trace.columns.get("outside")
    if outside is None:
        return np.ones(len(facts.trace), bool)
    return outside <= FEASIBLE * rounding.size


def _describe(theorem: Theorem) -> Check:
    return Check(
        theorem=theorem.name,
        kind=theorem.kind,
        quantity=theorem.quantity,
        statement=theorem.statement,
        hypotheses="; ".join(hypothesis.text for hypothesis in theorem.hypotheses),
        citation=theorem.citation,
        tight=bool(theorem.tight),
        applies=False,
        verdict=NO_BOUND,
        reason="",
        worst_ratio=np.nan,
        first_violation=None,
    )


def require_hypotheses(theorem: Theorem, facts: Facts) -> None:
    for hypothesis in theorem.hypotheses:
        try:
            answer, detail = hypothesis.holds(facts), ""
        except Unknown as unknown:
            answer, detail = False, f" ({unknown})"
        if isinstance(answer, np.ndarray) and answer.dtype == bool:
            answer = answer.all()
        elif isinstance(answer, float | np.ndarray):  # NaN is true to Python
            answer = np.all(np.nan_to_num(answer))
        if not answer:
            raise Unknown(f"{NOT_MET}: {hypothesis.text}{detail}")


def _rate(theorem: Theorem, facts: Facts) -> float:
    try:
        return float(theorem.rate(facts)) if theorem.rate else np.nan
    except Unknown:
        return np.nan


class _Comparison:
    """A measured curve beside a bound. `excess` is how far the curve is on the wrong side."""

    def __init__(self, theorem: Theorem, facts: Facts, rounding: Rounding) -> None:
        self._theorem, self._facts, self._rounding = theorem, facts, rounding
        if theorem.quantity.startswith("best_") and facts.k[-1] >= len(facts.trace):
            raise Unknown("the run was measured on a schedule, so its best iterate is not known")
        self.measured = facts.column(theorem.quantity)
        self.bound = self._curve(theorem.bound(facts), "bound")
        self.allowance = self._allowance()
        self.slack, self._lacks_margin = self.allowance.size, np.zeros(len(self.bound), bool)
        if theorem.margin:
            margin = self._curve(theorem.margin(facts), "margin")
            self._lacks_margin = ~np.isfinite(margin)
            self.slack = self.slack + np.where(self._lacks_margin, 0.0, margin)
        self._lower = theorem.kind == "floor"
        self.excess = self.bound - self.measured if self._lower else self.measured - self.bound
        self.speaks = np.isfinite(self.bound)
        finite = self.measured[np.isfinite(self.measured)]
        if len(finite) < len(self.measured):
            overflows = self.bound > COARSE_OVERFLOWS.get(facts.trace.eps, OVERFLOWS)
            self.speaks &= ~(np.isinf(self.measured) & overflows)
        self._start = abs(finite[0]) if len(finite) else 0.0

    def _allowance(self) -> Allowance:
        if self._theorem.quantity != "distance_squared":
            return self._rounding.allowance(self._theorem, self.bound)
        root = np.sqrt(np.abs(self.bound))
        plain = self._rounding.allowance(replace(self._theorem, quantity="distance"), root)
        return plain._replace(size=plain.size * (2 * root + plain.size))

    def _curve(self, values: ArrayLike, what: str) -> Vector:
        curve = np.asarray(values)
        if curve.dtype.kind == "c" or curve.shape not in ((), (1,), self.measured.shape):
            raise Unknown(f"the {what} is not one real number for each iteration")
        return np.full(self.measured.shape, curve, float)

    def decide(self, check: Check) -> Vector:
        """Fill in the check and return the bound, or raise Unknown."""
        broken = beyond = self.speaks & (self.excess > self.slack)
        if some(beyond):
            unsure = (self.allowance.incomplete | self._lacks_margin) & ~self._gross()
            broken = beyond & ~unsure & (self._inside() if self._lower else True)
        if some(broken):
            row = int(np.argmax(broken))
            k = int(self._facts.k[row])
            reason = f"at k = {k}: {self.measured[row]:.6g} against {self.bound[row]:.6g}"
            check.update({"verdict": VIOLATED, "reason": reason, "first_violation": k})
        else:
            self._require_evidence(beyond)
            check["verdict"] = HOLDS
        judged = self.speaks & ~np.isnan(self.measured)
        # At k = 0 most bounds are equalities, and near the rounding floor a ratio is noise.
        telling = judged & ((self.bound > 1e3 * self.slack) | broken)
        telling[0] = broken[0]
        ratios = self.bound / self.measured if self._lower else self.measured / self.bound
        self._show(check, judged)
        check["worst_ratio"] = float(ratios[telling].max()) if some(telling) else np.nan
        return self.bound

    def _show(self, check: Check, rows: NDArray[np.bool_]) -> None:
        (shown,) = rows.nonzero()
        shown = shown[thinned(len(shown), CURVE_POINTS)]
        k = self._facts.k[shown].astype(int)
        check.update({"applies": True, "curve_k": k, "curve_bound": self.bound[shown]})

    def sample(self, check: Check) -> Sample:
        """For a bound on a mean. The check gets the bound's curve, and no verdict."""
        self._show(check, np.isfinite(self.bound))
        check["reason"] = OVER_REPEATS
        doubtful = self.allowance.incomplete & (self.excess > self.slack) & ~self._gross()
        scale = np.maximum(np.abs(self.bound), self._start)
        blurred = (self.excess > BLURRED * scale) & (self.excess <= self.slack)
        shows = self.speaks & self._inside() & ~(doubtful | blurred | self._lacks_margin)
        measured = np.where(shows, self.measured, np.nan)
        return sample_of(self._theorem.name, self._facts.trace, measured, self.bound, self.slack)

    def _gross(self) -> NDArray[np.bool_]:
        size = np.minimum(np.abs(self.bound), np.abs(self.measured))
        return self.excess > np.maximum(GROSSLY * (size + self.slack), FAR_FROM_FLOOR * self._start)

    def _inside(self) -> NDArray[np.bool_]:
        if self._theorem.quantity in ("gap", "best_gap") and self._theorem.feasible:
            return _feasible(self._facts, self._rounding)
        return np.ones(len(self.bound), bool)

    def _require_evidence(self, beyond: NDArray[np.bool_]) -> None:
        """Nothing was broken. Raise Unknown unless that shows that the bound was met."""
        speaks = self.speaks.copy()
        speaks[0] = False  # there a bound only restates the start
        lost = self._rounding.lost
        unmeasured = np.isnan(self.measured) & ~lost  # as when a method gave no multipliers
        speaks &= ~unmeasured
        if not some(speaks):
            raise Unknown("the run reached no iteration at which the bound speaks")
        inside = self._inside()
        if self._theorem.quantity == "best_gap":  # one infeasible point spoils all after it
            inside = np.logical_and.accumulate(inside)
        visible = BLURRED * np.maximum(np.abs(self.bound), self._start)
        blurred = "rounding is as large as what is to be measured"
        for where, reason in (
            (speaks & lost, "the iterate or its value is not finite"),
            (speaks & ~inside, "the iterate is infeasible, so its gap shows nothing"),
            (speaks & self._lacks_margin, "the theorem's margin is not finite"),
            (beyond, self.allowance.doubt or "the start is infeasible, or the margin not finite"),
            (speaks & (self.excess > visible), blurred),
        ):
            if some(where):
                raise Unknown(f"not judged: at k = {self._facts.k[where][0]:.0f}, {reason}")
        if not some(speaks & (self.slack < visible)):
            raise Unknown(f"not judged: {blurred}")
