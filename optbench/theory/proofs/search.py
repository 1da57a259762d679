"""Finds the smallest rate for which there is a Lyapunov function."""

import numpy as np

from ...model.linalg import EPS
from .lyapunov import Argument, Lyapunov
from .programs import Programs, Trial
from .stretch import stretch_of
from .system import System

# A rate is sought as its pace, -log(rate), which is about 1 - rate where that is small.
CLOSE = 1e-4  # the share of the best pace that is given up, which leaves the proof its margin
SLOWEST = 1e-3  # of the pace on quadratics: a proof of less is not looked for
SMALLEST_RATE = 5e-4  # below it, coefficients that were read as zero could matter
MAX_TRIALS = 24
RETREATS = (3e-4, 3e-3, 3e-2, 0.3)  # shares of the pace to give up if a proof does not verify
DOUBLINGS = 48  # sums 2^48 terms of a Gramian


def well_scaled(system: System, ratio: float, quadratic: float) -> System:
    """With a state whose parts move alike when noise drives the method on its flattest function.

    At kappa = 1e4 the position of an accelerated method is a hundred times its velocity, and a
    solver that sees both on one scale loses the digits of 1 - rate.
    """
    order = len(system.A)
    moved = stretch_of(system, ratio, 1, from_start=False).states[1]
    power, gramian = moved[:, :order] / ((1 + quadratic) / 2), system.B @ system.B.T
    for _ in range(DOUBLINGS):
        gramian, power = gramian + power @ gramian @ power.T, power @ power
        if np.abs(power).max() < EPS:
            break
    sizes, axes = np.linalg.eigh(gramian)
    return system.in_basis(axes * np.sqrt(np.maximum(sizes, EPS * sizes[-1])))


def best_lyapunov(argument: Argument, quadratic: float) -> Lyapunov | None:
    """`quadratic`, the worst rate on quadratics, is below 1. No rate below it can be proved."""
    programs = Programs(argument)
    fastest = -np.log(max(quadratic, SMALLEST_RATE)) * (1 - CLOSE)
    best = programs.trial(float(np.exp(-fastest)))
    if not best.margin > 0:
        slow = programs.trial(float(np.exp(-SLOWEST * fastest)))
        if not slow.margin > 0:
            return None
        best = _last_feasible(programs, slow, best)
    found = programs.certificate(best)
    for share in RETREATS:
        if found is None and (trial := programs.trial(best.rate ** (1 - share))).margin > 0:
            found = programs.certificate(trial)
    return found


def _last_feasible(programs: Programs, good: Trial, bad: Trial) -> Trial:
    """A secant search for the pace at which the margin vanishes, kept inside a bracket."""
    tried = [good, bad]
    for _ in range(MAX_TRIALS):
        if good.rate - bad.rate <= 3 * CLOSE * (1 - good.rate):
            break
        low, high = -np.log(good.rate), -np.log(bad.rate)
        (a, at_a), (b, at_b) = ((-np.log(t.rate), _signal(t)) for t in tried[-2:])
        root = b - at_b * (b - a) / (at_b - at_a) if at_a != at_b else np.nan
        if not low < root < high:
            root = (low + high) / 2
        # Just short of the root, unless that is known to work: then just past it, to close in.
        pace = root * (1 - CLOSE)
        pace = pace if pace > low * (1 + CLOSE) else low * (1 + 2.5 * CLOSE)
        tried.append(programs.trial(float(np.exp(-pace))))
        good, bad = (tried[-1], bad) if tried[-1].margin > 0 else (good, tried[-1])
    return good


def _signal(trial: Trial) -> float:
    """The margin without the unit that each trial gives it, which makes it nearly linear."""
    return trial.margin * (1 - trial.rate)
