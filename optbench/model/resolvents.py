"""The prox of a function that has none in closed form, solved to rounding."""

from collections.abc import Callable

import numpy as np

from .errors import Stalled
from .linalg import EPS, Vector, norm

Prox = Callable[[Vector, float], Vector]

MAX_STEPS = 100_000
ROUNDING = 4 * EPS  # of a point's size: a shorter move is no move
NEARLY = 1e3  # times that: from here on, moves that have stopped shrinking are noise
PATIENCE = 20  # steps without a shorter move, beyond what the condition number explains


def solved_prox(
    gradient: Callable[[Vector], Vector],
    prox: Prox,
    centre: Vector,
    t: float,
    start: Vector,
    L: float | None,
    error: float = 0.0,
) -> Vector:
    """The minimiser of f(u) + h(u) + ||u - centre||^2/(2t), from f's gradient and h's prox.

    It takes accelerated proximal gradient steps. Without L, it learns one from the gradients.
    `error` is that of an inexact gradient.
    """
    x = y = start
    curvature, slope = L or 0.0, gradient(start)
    shortest, waited = np.inf, 0
    for _ in range(MAX_STEPS):
        step = 1 / (curvature + 1 / t)
        new = prox(y - step * (slope + (y - centre) / t), step)
        move = norm(new - y)
        noise = ROUNDING * (norm(new) + step * (norm(slope) + norm(centre) / t))
        blur = NEARLY * (noise + step * error)
        if L is None and not move <= blur:
            seen = norm(gradient(new) - slope) / move
            if not seen <= curvature and np.isfinite(slope).all():
                curvature = min(2 * seen, 10 / step) if np.isfinite(seen) else 10 / step
                continue
        root = np.sqrt(t / step)  # of the condition number
        shortest, waited = (move, 0) if move < shortest else (shortest, waited + 1)
        patience = PATIENCE + 4 * root
        at_floor = waited > patience and move <= root * blur
        # Terms that cancel inside f make more noise than shows. With L, only noise stops progress.
        at_floor |= L is not None and waited > 10 * patience and move <= NEARLY * shortest
        if not move > noise + step * error / NEARLY or at_floor:
            return new
        x, y = new, new + (root - 1) / (root + 1) * (new - x)
        slope = gradient(y)
    raise Stalled(f"the prox was not found in {MAX_STEPS:,} inner steps; try a shorter step")
