"""Holds a run against every theorem about its method."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..model.linalg import Vector
from . import constrained, unconstrained
from .facts import Facts, Unknown
from .rounding import Rounding
from .theorem import Theorem

THEOREMS = (*unconstrained.THEOREMS, *constrained.THEOREMS)
HOLDS, VIOLATED, NO_BOUND = "holds", "violated", "no_bound"
CURVE_POINTS = 96


@dataclass
class Audit:
    """`checks` has a row for each theorem; `bounds` the tightest guarantee on each quantity."""

    checks: list[dict[str, Any]] = field(default_factory=list)
    bounds: dict[str, Vector] = field(default_factory=dict)
    rate: float = np.nan
    rate_source: str = ""

    @property
    def verdict(self) -> str:
        """Certificates and floors can be violated, but only a guarantee makes a run `holds`."""
        if any(check["verdict"] == VIOLATED for check in self.checks):
            return VIOLATED
        held = any(c["verdict"] == HOLDS and c["kind"] == "guarantee" for c in self.checks)
        return HOLDS if held else NO_BOUND


def theorems_about(method: str) -> list[Theorem]:
    return [theorem for theorem in THEOREMS if not theorem.methods or method in theorem.methods]


def audit(facts: Facts, theorems: Iterable[Theorem]) -> Audit:
    result, rounding = Audit(), Rounding(facts)
    for theorem in theorems:
        check = _describe(theorem)
        result.checks.append(check)
        try:
            measured, bound = _apply(theorem, facts)
        except Unknown as obstacle:
            check["reason"] = str(obstacle)
            continue
        check |= _compare(theorem, measured, bound, rounding.allowance(theorem, bound))
        if theorem.kind != "guarantee" or not check["applies"]:
            continue
        if theorem.quantity in ("gap", "distance"):
            column = f"{theorem.quantity}_bound"
            result.bounds[column] = np.fmin(bound, result.bounds.get(column, np.nan))
        if theorem.rate is not None and not (rate := float(theorem.rate(facts))) >= result.rate:
            result.rate, result.rate_source = rate, theorem.name
    return result


def _describe(theorem: Theorem) -> dict[str, Any]:
    return {
        "theorem": theorem.name,
        "kind": theorem.kind,
        "quantity": theorem.quantity,
        "statement": theorem.statement,
        "hypotheses": "; ".join(hypothesis.text for hypothesis in theorem.hypotheses),
        "citation": theorem.citation,
        "tight": bool(theorem.tight),
        "applies": False,
        "verdict": NO_BOUND,
        "reason": "",
    }


def _apply(theorem: Theorem, facts: Facts) -> tuple[Vector, Vector]:
    for hypothesis in theorem.hypotheses:
        try:
            holds, detail = hypothesis.holds(facts), ""
        except Unknown as unknown:
            holds, detail = False, f" ({unknown})"
        if not holds:
            raise Unknown(f"hypothesis not met: {hypothesis.text}{detail}")
    measured = facts.column(theorem.quantity)
    return measured, np.broadcast_to(np.asarray(theorem.bound(facts), float), measured.shape)


def _compare(theorem: Theorem, measured: Vector, bound: Vector, slack: Vector) -> dict[str, Any]:
    # An overflow is an observation; NaN is a problem whose value is undefined there.
    judged = np.isfinite(bound) & ~np.isnan(measured)
    if not judged[min(1, len(judged) - 1) :].any():  # at k = 0 a bound only restates the start
        return {"reason": "the run reached no iteration at which the bound speaks"}
    slack = np.where(np.isfinite(measured), slack, 0.0)
    lower = theorem.kind == "floor"
    broken = judged & (measured < bound - slack if lower else measured > bound + slack)
    # At k = 0 most bounds are equalities, and near the rounding floor a ratio is noise.
    telling = judged & ((bound > 1e3 * slack) | broken)
    telling[0] = broken[0]
    ratios = (bound / measured if lower else measured / bound)[telling]
    speaks = np.flatnonzero(judged)
    shown = speaks[thinned(len(speaks), CURVE_POINTS)]
    first = int(np.argmax(broken)) if broken.any() else None
    reason = (
        "" if first is None else f"at k = {first}: {measured[first]:.6g} against {bound[first]:.6g}"
    )
    return {
        "applies": True,
        "verdict": HOLDS if first is None else VIOLATED,
        "reason": reason,
        "worst_ratio": float(ratios.max()) if len(ratios) else np.nan,
        "first_violation": first,
        "curve_k": shown,
        "curve_bound": bound[shown],
    }


def thinned(count: int, points: int) -> Any:
    """At most `points` of range(count), ends included, spread for linear and log axes alike."""
    if count <= points:
        return np.arange(count)
    even = np.linspace(0, 1, points)
    blend = (count**even - 1 + (count - 1) * even**2) / 2
    # Adding the position keeps the early points, which round to the same k, distinct.
    return np.round(blend * (count - points) / (count - 1)).astype(int) + np.arange(points)
