"""On a quadratic each mode of a linear method runs by itself, so the whole curve is known."""

import numpy as np

from ...model.linalg import Rows, Vector
from ..reading.coefficients import read_coefficients
from ..reading.momentum import read_schedule
from ..reading.probe import Code, Unreadable
from ..reading.recurrence import SAME, Recurrence, characteristic, read_recurrence
from .instance import Instance

MAX_ENTRIES = 8_000_000  # iterations x modes; the curve ends there


def exact_curves(code: Code, instance: Instance) -> dict[str, Vector]:
    """The trace's columns as the code must give them, or nothing."""
    local, problem, count = instance.local, instance.problem, len(instance.trace)
    if not instance.linear or local.axes is None or not len(local.curvatures):
        return {}
    start = instance.offsets(problem.x0)
    if problem.optimum.distance is not None:
        start = np.where(local.null, 0.0, start)
    curvatures = np.where(local.null, 0.0, local.curvatures)
    gains = _gains(code, curvatures / code.unit, min(count, MAX_ENTRIES // len(start)))
    weights = {"distance": np.ones(len(start)), "gap": curvatures / 2, "grad_norm": curvatures**2}
    known = ["grad_norm"] if problem.x_star is None else ["distance"]
    if problem.f_star is not None and curvatures.min() >= 0:
        known.append("gap")
    curves, squares = {}, np.square(gains, out=gains)
    for name in known:
        total = np.full(count, np.nan)
        total[: len(squares)] = squares @ (weights[name] * start**2)
        curves[name] = total if name == "gap" else np.sqrt(total)
    return curves


def _gains(code: Code, curvatures: Vector, count: int) -> Rows:
    """x_k/x_0 for each mode, for as many k below `count` as the code shows."""
    system = read_recurrence(code)
    if system is not None:
        head = read_coefficients(code).on_modes(curvatures)[:-1]
        return _continued(head, system, curvatures, count)
    try:
        gains = read_schedule(code, count).on_modes(curvatures, count)
    except Unreadable:
        gains = read_coefficients(code).on_modes(curvatures)[:count]
    # The code was read with a longer budget, so a special last step was not seen.
    return gains[: code.setting.budget] if "budget" in read_coefficients(code).reads else gains


def _continued(head: Rows, system: Recurrence, curvatures: Vector, count: int) -> Rows:
    """Doubles the known stretch at each pass, with z^length reduced by the mode's polynomial."""
    weights = characteristic(system.on_modes(curvatures))
    modes, order = weights.shape
    step = np.tile(np.eye(order, k=1), (modes, 1, 1))
    step[:, -1] = weights[:, ::-1]
    # The head is exact only beside its first rows, so the recurrence takes over as soon as it can.
    following = sum(weights[:, j] * head[order - 1 - j : -1 - j] for j in range(order))
    misses = np.abs(following - head[order:]) > SAME * np.maximum.accumulate(np.abs(head))[order:]
    first = int(np.flatnonzero(misses.any(axis=1)).max(initial=-1)) + 1
    head = head[: first + order]
    gains = np.empty((max(count, len(head)) + order, modes))
    gains[: len(head)], length, leap = head, 1, step
    while first + length + order - 1 < count:  # known: the rows below first + length + order - 1
        known = first + length + order - 1
        new = min(length, count - known)
        rows, factors = gains[known : known + new], leap[:, -1].T.copy()
        np.multiply(factors[0], gains[first : first + new], out=rows)
        for j in range(1, order):
            rows += factors[j] * gains[first + j : first + j + new]
        length, leap = 2 * length, leap @ leap
    return gains[:count]
