"""The proximal methods as users write them: correctly, and with the slips that people make."""

from itertools import count

import numpy as np

from optbench import Oracle
from optbench.methods.registry import Iterates
from optbench.model.linalg import Vector
from optbench.model.step import Step


def ista_in_place(f: Oracle, x: Vector, step: float) -> Iterates:
    x[:] = f.project(x)
    while True:
        yield x
        x[:] = f.prox(step * (x / step - f.gradient(x)), step)


def fista_with_a_velocity(f: Oracle, x: Vector, step: float, restart: bool = False) -> Iterates:
    x, velocity, weight = f.project(x), np.zeros(len(x)), 1.0
    while True:
        yield x
        y = x + velocity
        new = f.prox(y - f.gradient(y) * step, step)
        if restart and (new - y) @ (new - x) < 0:
            weight = 1.0
        grown = 0.5 + np.sqrt(0.25 + weight**2)
        x, velocity, weight = new, (new - x) / grown * (weight - 1), grown


def admm(f: Oracle, x: Vector, step: float) -> Iterates:
    """In scaled form, where Douglas and Rachford's z is `x - dual`."""
    yield x
    z, x = x, f.prox_smooth(x, step)
    dual = x - z
    while True:
        yield x
        split = f.prox(x + dual, step)
        x = f.prox_smooth(split - dual, step)
        dual = dual + x - split


def implicit_by_its_slope(f: Oracle, x: Vector, step: float) -> Iterates:
    x = f.project(x)
    while True:
        yield x
        slope = (x - f.prox_sum(x, step)) / step
        x = f.project(x - step * slope)


def subgradient_in_place(f: Oracle, x: Vector, step: Step) -> Iterates:
    while True:
        x[:] = f.project(x)
        yield x
        s = f.subgradient(x)
        x -= step(f, x, -s) * s


def slipped_ista(f: Oracle, x: Vector, step: float, slip: str) -> Iterates:
    x = f.project(x)
    while True:
        yield x
        if slip == "prox before the gradient step":
            x = f.prox(x, step)
            x = x - step * f.gradient(x)
            continue
        moved = x - step * f.gradient(x)
        x = f.prox(moved, step if slip not in THRESHOLDS else THRESHOLDS[slip](step))
        if slip == "hard threshold":
            x = np.where(x == 0, 0.0, moved)
        elif slip == "sign lost":
            x = np.abs(x)


def slipped_threshold_in_fista(f: Oracle, x: Vector, step: float, slip: str) -> Iterates:
    x = previous = f.project(x)
    weight, beta = 1.0, 0.0
    while True:
        yield x
        y = x + beta * (x - previous)
        previous, x = x, f.prox(y - step * f.gradient(y), THRESHOLDS[slip](step))
        old, weight = weight, (1 + np.sqrt(1 + 4 * weight**2)) / 2
        beta = (old - 1) / weight


def slipped_splitting(f: Oracle, x: Vector, step: float, slip: str) -> Iterates:
    z = x
    while True:
        yield x
        x = f.prox_smooth(z, step)
        reflected = x if slip == "no reflection" else 2 * x - z
        other = f.prox(reflected, THRESHOLDS.get(slip, float)(step))
        z = z + {"sign of the update": -1, "update halved": 0.5}.get(slip, 1) * (other - x)


def slipped_implicit(f: Oracle, x: Vector, step: float, slip: str) -> Iterates:
    x = f.project(x)
    while True:
        yield x
        if slip == "explicit step":
            x = f.prox(x - step * f.gradient(x), step)
        elif slip == "one prox after the other":
            x = f.prox(f.prox_smooth(x, step), step)
        else:  # as from a prox that is defined without its 1/2
            x = f.prox_sum(x, step / 2)


def slipped_subgradient(f: Oracle, x: Vector, step: Step, slip: str) -> Iterates:
    for k in count():
        yield x
        s = f.subgradient(x)
        gain = {"uphill": -1, "step x 0.1": 0.1, "step divided by k + 1": 1 / (k + 1)}[slip]
        x = f.project(x - gain * step(f, x, -s) * s)


THRESHOLDS = {
    "threshold without its step": lambda t: 1.0,
    "threshold over its step": lambda t: 1 / t,
    "threshold halved": lambda t: t / 2,
    "threshold doubled": lambda t: 2 * t,
}
# The suite, the wrong generator, and its slips.
PROXIMAL_SLIPS = (
    (
        "proximal_gradient",
        slipped_ista,
        (*THRESHOLDS, "prox before the gradient step", "hard threshold", "sign lost"),
    ),
    ("fista with a penalty", slipped_threshold_in_fista, tuple(THRESHOLDS)),
    (
        "douglas_rachford",
        slipped_splitting,
        ("threshold without its step", "no reflection", "sign of the update", "update halved"),
    ),
    (
        "proximal_point",
        slipped_implicit,
        ("explicit step", "one prox after the other", "step halved"),
    ),
    ("subgradient", slipped_subgradient, ("uphill", "step x 0.1", "step divided by k + 1")),
)
