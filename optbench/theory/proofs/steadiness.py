"""Whether code keeps to the recurrence that its first iterations showed."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..reading.coefficients import read_coefficients
from ..reading.probe import Code, Unreadable, transcribe
from ..reading.rest import WRONG_STEP, balanced
from .system import CHANGES, System, read_system

FEWEST, MOST = 512, 2**17  # iterations that are followed
DIM = 2
KEEPS = 1e-9  # of the points' size: how far they may be from the recurrence


def require_unchanged(code: Code, projects: bool, iterations: int) -> None:
    """Raises Unreadable if the code leaves its recurrence within that many iterations."""
    if code.stationary:
        return
    rounded = max(FEWEST, 1 << (iterations - 1).bit_length())  # so that runs share a reading
    if "budget" in read_coefficients(code, projects).reads:
        rounded = code.setting.budget  # it may plan for no more, and end in a special step
    code.remembered(_follow, projects, min(rounded, MOST))


def _follow(code: Code, projects: bool, iterations: int) -> None:
    system = read_system(code, projects)
    early, calls = len(system.queries), system.calls
    answers = np.random.default_rng(0).standard_normal((early + calls * (iterations + 1), DIM))
    found = transcribe(
        code,
        np.zeros(DIM),
        lambda call: answers[call % len(answers)],
        iterations,
        projects,
        keeps_budget=True,
    )
    if len(found.iterates) <= system.first + 1:
        return
    counts = np.diff(found.calls_before[system.first :])
    if found.calls_before[system.first] != early or (counts != calls).any():
        raise _changed(system.first + int(np.argmax(counts != calls)))
    kinds = np.reshape(found.projections[early:], (-1, calls))
    if (swapped := (kinds != system.projections[early:]).any(axis=1)).any():
        raise _changed(system.first + int(np.argmax(swapped)))
    steps = found.steps[early:].reshape(len(kinds), calls)
    if code.setting.has_penalty and not balanced(system.pushes[early:], steps):
        raise Unreadable(WRONG_STEP)
    asked = found.queries[early:].reshape(len(kinds), calls, DIM)
    points = np.concatenate([asked, found.iterates[system.first + 1 :, None]], axis=1)
    _require_recurrence(system, points, answers[early:].reshape(-1, calls, DIM)[: len(points)])


def _require_recurrence(system: System, points: np.ndarray, answers: np.ndarray) -> None:
    """`points` has each iteration's queries and then its new iterate.

    Each few iterations must come from some state. Unlike a simulation, that piles up no rounding.
    """
    span = len(system.A) + 1
    if len(points) < span:
        return
    of_state, of_answers = (part[1 : -system.calls] for part in system.responses(span + 1))
    of_answers = of_answers[:, : -system.calls]
    seen, given = (
        sliding_window_view(rows, span, axis=0).transpose(3, 1, 0, 2).reshape(span * width, -1)
        for rows, width in ((points, system.calls + 1), (answers, system.calls))
    )
    free, basis = seen - of_answers @ given, np.linalg.qr(of_state).Q
    misses = np.abs(free - basis @ (basis.T @ free)).max(axis=0)
    sizes = np.abs(seen).max(axis=0) + np.abs(of_answers).max()
    if not (kept := misses <= KEEPS * sizes).all():
        raise _changed(system.first + int(np.argmin(kept)) // DIM + span)


def _changed(k: int) -> Unreadable:
    return Unreadable(f"{CHANGES}: near k = {k} it leaves the recurrence that it began with")
