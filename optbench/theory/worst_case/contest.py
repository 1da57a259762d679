"""Holds a claim against the worst case at one k.

For R = 1 the worst case is a concave function of D_0, and each program gives a line above it. The
program is asked for the line that is parallel to the claim, so one settles a claim a R^2 + b D_0.
A curved claim takes a few, each where those before it leave the most room.
"""

from dataclasses import dataclass

import numpy as np

from .claimed import Claimed
from .question import ACCURACY, POWERS, Question
from .witness import Witness

MAX_LINES = 8
EXCEEDS = 1e-6  # a witness that is above the claim by less is not worth a real run
ROUNDING = 1e-26  # in L R^2: all that is left of a run that lands on x*
SPREAD = 0.01  # of D_0, on each side, for the claim's slope
DECIMALS = 8  # of the weights, so that claims of one shape share their programs
# A weight of 0 can leave the worst case unattained or unbounded. With this one it has a witness.
SLIGHT = 1e-2


@dataclass
class Outcome:
    below: bool = False  # the worst case is at most the claim, within ACCURACY
    ratio: float = np.nan  # the largest quantity/claim on a witness
    witness: Witness | None = None

    @property
    def exceeded(self) -> bool:
        return self.ratio > 1 + EXCEEDS


def contest(claimed: Claimed, k: int) -> Outcome:
    gaps, bounds, outcome = claimed.gaps, claimed.table[:, k], Outcome()
    allowed = bounds + ACCURACY * np.abs(bounds) + ROUNDING
    ceiling = np.full(len(gaps), np.inf)
    asked: set[Question] = set()
    weakest = np.argmin(np.where(np.isfinite(bounds), np.abs(np.log(2 * gaps)), np.inf))
    while len(asked) < MAX_LINES:
        question = _parallel(claimed, k, gaps[weakest])
        if question in asked:
            a, b = question.on_distance, question.on_gap
            question = question._replace(on_distance=a or SLIGHT, on_gap=b or SLIGHT)
        if question in asked:
            break
        asked.add(question)
        worst = claimed.scope.worst(question, claimed.budget)
        ceiling = np.fmin(ceiling, worst.upper * (question.on_distance + question.on_gap * gaps))
        if worst.witness is not None:
            ratio = _ratio(claimed, question, worst.attained, worst.witness)
            if not np.isnan(ratio) and not ratio <= outcome.ratio:
                outcome.ratio, outcome.witness = ratio, worst.witness
        outcome.below = bool((ceiling <= allowed).all())
        if outcome.below or outcome.exceeded:
            break
        if np.isfinite(ceiling).all():
            weakest = np.argmax(ceiling / np.maximum(allowed, ROUNDING))
    return outcome


def _parallel(claimed: Claimed, k: int, gap: float) -> Question:
    low, high = (claimed.at(gap * (1 + side * SPREAD))[k] for side in (-1, 1))
    slope = (high - low) / (2 * SPREAD * gap)
    weights = np.maximum([(low + high) / 2 - slope * gap, slope], 0.0)
    if not (np.isfinite(weights).all() and weights.any()):
        return Question(k, claimed.theorem.quantity)
    on_distance, on_gap = np.round(weights / weights.max(), DECIMALS).tolist()
    return Question(k, claimed.theorem.quantity, on_distance, on_gap)


def _ratio(claimed: Claimed, question: Question, attained: float, witness: Witness) -> float:
    L, mu = claimed.scope.constants
    problem = witness.problem(1.0, mu / L)
    gap = problem.objective(problem.x0)
    value = attained * (question.on_distance + question.on_gap * gap)
    bound = claimed.at(gap)[question.k]
    if np.isinf(bound) or max(value, abs(bound)) <= ROUNDING:
        return np.nan
    return (
        float(max(value, 0.0) / bound) ** (1 / POWERS[question.quantity]) if bound > 0 else np.inf
    )
