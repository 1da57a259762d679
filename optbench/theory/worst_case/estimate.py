"""The worst case over the class: from above by the program's dual, from below by a run."""

import numpy as np

from ...model.errors import Stalled
from ...model.linalg import EPS, norm
from ...model.oracle import Oracle
from ..reading.coefficients import Coefficients
from ..reading.rest import balanced
from .layout import SMALLEST, Layout, same
from .program import Program
from .quadratics import worst_on_quadratics
from .question import Question, Worst
from .solver import solutions
from .steps import on_sets, up_to
from .witness import Interpolant, Tilted, Witness

GOOD = 2e-6  # of the value: when its two sides are this close, nothing more is tried
# Sizes of the Gram matrix that count as zero. The first gives a witness with few dimensions.
NEGLIGIBLE = (1e-5, 1e-7, 0.0)
STEEP = 1e3  # in L R: the slope of a witness that the first gap has no bound
LARGEST = 1e100  # of R: squares of much larger points overflow
ZERO = 1e-18  # in L R^2: with mu = L a method can land on x*, and this is all the program shows


def worst_case(steps: Coefficients, ratio: float, constrained: bool, question: Question) -> Worst:
    """`steps` has at least `question.k` iterations, and no projection unless `constrained`."""
    steps, best = up_to(steps, question.k), Worst()
    with np.errstate(all="ignore"):
        if not constrained:
            best = worst_on_quadratics(steps, ratio, question, declared=False)
            if ratio == 1 or not len(steps.queries):
                return best
        if steps.steps.any():
            if not _ignores_tilt(steps):
                return _when_tilted(steps, ratio, question)
            # Sets often attain it, and more methods can run on such an adversary.
            if "penalty" not in steps.reads:
                best = worst_case(on_sets(steps), ratio, constrained, question)
        layout = Layout(steps, ratio, constrained, question)
        if not layout.last_size < LARGEST or (layout.last_size < SMALLEST and ratio < 1):
            return Worst()
        at_start = all(same(layout.start, layout.iterates[j]) for j in question.iterations)
        if constrained and at_start and question.measure == "gap":
            upper, witness = float(np.divide(1, question.on_gap)), _steep_half_line()
            return Worst(upper, _attained(witness, steps, ratio, question), witness)
        return _solved(layout, steps, question, best._replace(upper=np.nan))


def _ignores_tilt(steps: Coefficients) -> bool:
    """Whether its run stays the same when a linear term moves from the penalty to f."""
    pushes = steps.pushes(np.vstack([steps.queries, steps.iterates]))
    return balanced(pushes, np.append(steps.steps, np.zeros(len(steps.iterates))))


def _when_tilted(steps: Coefficients, ratio: float, question: Question) -> Worst:
    """Such a term moves the iterates in proportion to its size, which R and D_0 do not limit."""
    level, steep = (_attained(Tilted(tilt), steps, ratio, question) for tilt in (0.0, STEEP))
    moves = abs(steep - level) > GOOD * (1 + level)
    return Worst(np.inf if moves else np.nan, steep, Tilted(STEEP))


def _steep_half_line() -> Interpolant:
    one, none = np.ones(1), np.zeros((0, 1))
    return Interpolant(one, none, none, np.zeros(0), STEEP * one, one[None], none)


def _solved(layout: Layout, steps: Coefficients, question: Question, best: Worst) -> Worst:
    program, uppers = Program(layout, question), []
    if not np.isfinite(program.rows).all():
        return best
    # Under constraints the worst case may be approached only as the tilt grows, and then the
    # program seems solved too early. So the bound comes from that limit.
    limit = program.with_free_tilt()
    limits, bounded = solutions(limit), False
    for found in solutions(program):
        if not bounded:
            above = found if limit is program else next(limits)
            uppers.append(above.upper)
            bounded = limit is not program and _close(above.upper, above.value)
        for negligible in NEGLIGIBLE if len(found.variables) else ():
            if _close(uppers[-1], best.attained):
                break
            witness = program.interpolant(found.variables, negligible)
            attained = _attained(witness, steps, layout.ratio, question)
            if np.isfinite(attained) and not attained <= best.attained:
                best = best._replace(attained=attained, witness=witness)
        if layout.ratio == 1 and uppers[-1] < ZERO:
            return Worst(0.0, 0.0, best.witness)
        # A run above a bound shows that its multipliers were further off than they seemed.
        standing = [bound for bound in uppers if not best.attained > bound * (1 + GOOD)]
        best = best._replace(upper=float(np.fmin.reduce([np.nan, *standing])))
        if _close(best.upper, best.attained):
            break
    return best


def _close(upper: float, value: float) -> bool:
    return abs(upper - value) <= GOOD * upper


def _attained(witness: Witness, steps: Coefficients, ratio: float, question: Question) -> float:
    if isinstance(witness, Interpolant) and not witness.start.any():
        return np.nan
    problem = witness.problem(1.0, ratio)
    try:
        iterates = steps.followed(Oracle(problem), problem.x0)[list(question.iterations)]
    except Stalled:  # the walls are too nearly parallel to project on
        return np.nan
    measure = {
        "gap": problem.objective,
        "distance": lambda x: norm(x) ** 2,
        "grad_norm": lambda x: norm(problem.gradient(x)) ** 2,
    }[question.measure]
    start = question.on_distance + question.on_gap * problem.objective(problem.x0)
    value = min(map(measure, iterates))
    # A projection is off by eps times the tilt, and the gap by the tilt times that.
    blurred = EPS * norm(problem.gradient(0 * problem.x0)) ** 2 > GOOD * value > ZERO
    return np.nan if blurred else float(np.divide(value, start))
