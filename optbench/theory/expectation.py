"""Judges a bound on a mean, over independent repeats of one run.

Let Z be a repeat's measured value over the bound. If the bound is true, Z has mean at most 1, and
so has the product of 1 - b + b Z over the repeats, for any b in [0, 1]. The evidence is the
average of such products over several b and several iterations. By Markov's inequality it exceeds
E with probability at most 1/E, whatever the distribution of Z.

A value that is missing counts as 0 in the evidence, which keeps that promise, and a verdict of
`holds` rests only on iterations at which every repeat has one.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..model.linalg import Rows, Vector
from ..model.trace import Status
from .audit import BLURRED, HOLDS, NO_BOUND, VIOLATED
from .sample import Sample, checkpoints, ratios

CONCLUSIVE = 1e6  # evidence: a true bound is called violated less than once in so many groups
SUSPICIOUS = 20.0  # evidence at which a statistician would reject at 5%, so it cannot be `holds`
# The small ones let a few huge values count among many that are near zero.
BETS = np.array([0.001, 0.03, 0.25, 0.5, 0.7, 0.85, 1.0])
FEWEST = 10  # repeats: with fewer, a fourfold excess in every one is still not conclusive
# The mean of a tight bound's repeats is above it half of the time. It may be so by this many
# standard errors, and never by more than this share.
STANDARD_ERRORS, MOST_EXCESS = 3.0, 0.25
SAME_BOUND = 1e-9  # relative
COVERED = 0.5  # the share of the longest repeat that one must reach, unless it converged
LARGEST_POWER = 300  # of ten, that a float can hold


class Repeat(NamedTuple):
    status: str
    sample: Sample | None  # None if the theorem did not apply, or the run left nothing to judge
    obstacle: str = ""  # why it did not apply


@dataclass
class Judgement:
    """`bound`, `mean` and its standard `error` are curves over `k`.

    The mean is NaN wherever a repeat has no value, since that of the others would be biased.
    """

    repeats: int
    verdict: str = NO_BOUND
    reason: str = ""
    applies: bool = False
    log10_evidence: float = np.nan
    worst_ratio: float = np.nan  # of the mean to the bound
    worst_k: int | None = None
    judged_to: int | None = None  # the last iteration that every repeat reached
    k: Vector = field(default_factory=lambda: np.empty(0))
    bound: Vector = field(default_factory=lambda: np.empty(0))
    mean: Vector = field(default_factory=lambda: np.empty(0))
    error: Vector = field(default_factory=lambda: np.empty(0))

    @property
    def evidence(self) -> float:
        return float(10 ** np.minimum(self.log10_evidence, LARGEST_POWER))


def evidence_text(log10_evidence: float) -> str:
    if np.isnan(log10_evidence):
        return "-"
    if abs(log10_evidence) <= LARGEST_POWER:
        return f"{10**log10_evidence:.2g}"
    return f"1e+{log10_evidence:.0f}" if log10_evidence > 0 else "0"


def log10_evidence(z: Rows, chances: int) -> float:
    """`z` has a row for each repeat, and a column for each of at most `chances` iterations."""
    with np.errstate(divide="ignore"):
        logs = [np.log1p(bet * (z - 1)).sum(axis=0) for bet in BETS]
    total = np.logaddexp.reduce(np.ravel(logs)) - np.log(len(BETS) * max(chances, z.shape[1]))
    return float(total / np.log(10))


def judge(repeats: Sequence[Repeat]) -> Judgement:
    """The repeats differ in nothing but the method's random numbers, and none is left out."""
    found = Judgement(len(repeats))
    samples = [repeat.sample for repeat in repeats if repeat.sample is not None]
    # To keep only the repeats that met a hypothesis would be to choose them by their outcome.
    if obstacles := [repeat.obstacle for repeat in repeats if repeat.obstacle]:
        some = f"not judged: in {len(obstacles):,} of {len(repeats):,} repeats, "
        found.reason = some * bool(samples) + obstacles[0]
        return found
    found.applies = True
    table = _Table(repeats)
    if not (table.k > 0).any() and not table.peaks.any():
        found.reason = "no repeat reached an iteration at which the bound speaks"
    elif not table.shares_bound:
        found.reason = (
            "not judged: the bound differs between repeats, and a bound on a mean must be known "
            "before the run"
        )
    else:
        _weigh(found, table, repeats)
    return found


class _Table:
    """The samples side by side: a row for each repeat, and NaN where it has no value."""

    def __init__(self, repeats: Sequence[Repeat]) -> None:
        samples = {row: r.sample for row, r in enumerate(repeats) if r.sample is not None}
        if len({tuple(sample["k"][-1:]) for sample in samples.values()}) > 1:
            samples = {row: _without_own_end(sample) for row, sample in samples.items()}
        self.k = np.unique(np.concatenate([[], *(sample["k"] for sample in samples.values())]))
        self.measured, bounds, self.slack = np.full((3, len(repeats), len(self.k)), np.nan)
        self.peaks, self.budget = np.zeros(len(repeats)), 0
        for row, sample in samples.items():
            at = row, np.searchsorted(self.k, sample["k"])
            self.measured[at], self.slack[at] = sample["measured"], sample["slack"]
            bounds[at], self.peaks[row] = sample["bound"], sample["peak"]
            self.budget = sample["budget"]
        self.reached = ~np.isnan(bounds)
        self.bound = np.fmax.reduce(bounds)
        spread = self.bound - np.fmin.reduce(bounds)
        # A repeat that went past an iteration without a bound there has another bound.
        holes = self.reached[:, 1:] & ~self.reached[:, :-1]
        self.shares_bound = not holes.any() and (spread <= SAME_BOUND * np.abs(self.bound)).all()
        self.z = ratios(self.measured, self.bound, self.slack)
        self.common = self.reached.all(axis=0)
        kept = self.measured[list(samples)]
        same = (kept == kept[:1]) | np.isnan(kept) | np.isnan(kept[:1])
        self.identical = len(kept) > 1 and same.all() and same[:, self.k > 0].size > 0
        self.identical &= len(set(self.peaks[list(samples)])) == 1
        self.drew = any(sample["drew"] for sample in samples.values())


def _without_own_end(sample: Sample) -> Sample:
    kept = slice(-1 if sample["planned"] else None)
    return sample | {
        "k": sample["k"][kept],
        "measured": sample["measured"][kept],
        "bound": sample["bound"][kept],
        "slack": sample["slack"][kept],
    }


def _weigh(found: Judgement, table: _Table, repeats: Sequence[Repeat]) -> None:
    count, z = len(repeats), np.nan_to_num(table.z)
    found.k, found.bound = table.k, table.bound
    means = z.mean(axis=0)
    if table.common.any():
        found.judged_to = int(table.k[table.common][-1])
    # At k = 0 most bounds are equalities. With values missing, a mean is only known to be too low.
    if (later := (table.k > 0) & (np.isfinite(table.z).all(axis=0) | (means > 1))).any():
        worst = np.flatnonzero(later)[means[later].argmax()]
        found.worst_ratio, found.worst_k = float(means[worst]), int(table.k[worst])
    if count == 1:
        found.reason = _too_few(count)
        return
    with np.errstate(all="ignore"):
        found.mean = table.measured.mean(axis=0)
        found.error = table.measured.std(axis=0, ddof=1) / np.sqrt(count)
    if table.identical and not table.drew:  # it may have a generator of its own, with one seed
        found.reason = (
            f"not judged: the {count:,} repeats are identical, and nothing was drawn from rng, "
            "so they are one run"
        )
        return
    # The peak is at most the sum over all iterations, so this share of it has mean at most 1.
    anywhere = table.peaks / (table.budget + 1)
    chances = len(checkpoints(table.budget)) + 1
    found.log10_evidence = log10_evidence(np.column_stack([z, anywhere]), chances)
    if found.evidence > CONCLUSIVE:
        found.verdict, found.reason = VIOLATED, _excess(table, means, repeats)
    elif doubt := _doubt(found, table, repeats):
        found.reason = doubt
    else:
        found.verdict, found.reason = HOLDS, _held(found, table)


def _too_few(count: int) -> str:
    return (
        f"too few repeats to tell: {count} of at least {FEWEST}; add more, as with "
        "repeat=range(0,50)"
    )


def _excess(table: _Table, means: Vector, repeats: Sequence[Repeat]) -> str:
    lost = sum(repeat.status == Status.DIVERGED for repeat in repeats)
    parts = [f"{lost:,} of {len(repeats):,} repeats diverged"] * bool(lost)
    if len(means) and means.max() > 1:
        at = means.argmax()
        least = "" if np.isfinite(table.z[:, at]).all() else "at least "
        parts.append(f"at k = {table.k[at]:.0f} the mean is {least}{means[at]:.3g} times the bound")
    return "; ".join(parts) or f"a repeat reached {table.peaks.max():.3g} times the bound"


def _doubt(found: Judgement, table: _Table, repeats: Sequence[Repeat]) -> str:
    """Nothing was conclusive. Why that does not show that the bound was met, if it does not."""
    count, z = len(repeats), np.nan_to_num(table.z)
    spoiled = Counter(r.status for r in repeats if r.sample is None or r.status == Status.DIVERGED)
    if spoiled:
        endings = " and ".join(f"{n:,} ended as {status}" for status, n in spoiled.items())
        return f"not judged: of {count:,} repeats, {endings}, and the others' mean would mislead"
    if count < FEWEST:
        return _too_few(count)
    means, errors = z.mean(axis=0), z.std(axis=0, ddof=1) / np.sqrt(count)
    above = means > 1 + np.minimum(STANDARD_ERRORS * errors, MOST_EXCESS)
    if above.any() or found.evidence > SUSPICIOUS:
        return (
            f"not judged: {_excess(table, means, repeats)}, but there are too few repeats to "
            "rule out chance; add more"
        )
    if (unknown := (table.reached & np.isnan(table.z)).any(axis=0)).any():
        return (
            f"not judged: at k = {table.k[unknown][0]:.0f}, a repeat's value is not finite, "
            "infeasible or lost in rounding"
        )
    judged = table.common & (table.k > 0)
    ends = np.where(table.reached, table.k, 0).max(axis=1)
    cut = (ends < COVERED * ends.max()) & [r.status != Status.CONVERGED for r in repeats]
    if cut.any() or not judged.any():
        first = int(np.argmax(cut) if cut.any() else ends.argmin())
        return (
            f"not judged: a repeat ended as {repeats[first].status} near k = {ends[first]:.0f}, "
            f"long before others did at k = {ends.max():.0f}"
        )
    scale = np.maximum(np.abs(table.bound), np.abs(table.measured[:, 0]).mean())
    if not (table.slack.max(axis=0) < BLURRED * scale)[judged].any():
        return "not judged: rounding is as large as what is to be measured"
    return ""


def _held(found: Judgement, table: _Table) -> str:
    early = "" if table.common.all() else ", where the first repeat ended"
    means = table.z.mean(axis=0)[table.common & (table.k > 0)]
    noise = ", which is within its sampling error" if means.max() > 1 else ""
    return (
        f"up to k = {found.judged_to}{early}, the mean is at most {means.max():.3g} times the "
        f"bound{noise}"
    )
