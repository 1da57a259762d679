"""Stochastic methods as users write them: correct in other ways, or with one slip."""

from collections.abc import Callable, Iterator
from itertools import count

import numpy as np
from numpy.random import Generator

from optbench import Iterate, Oracle
from optbench.methods.registry import Iterates
from optbench.model.linalg import Vector
from optbench.model.step import Step


def sgd_by_choice(f: Oracle, x: Vector, step: Step, rng: Generator, batch: int = 1) -> Iterates:
    x = f.project(x)
    while True:
        yield x
        chosen = rng.choice(f.terms, min(batch, f.terms), replace=False)
        gradient = np.mean([f.term_gradient(x, i) for i in chosen], axis=0)
        t = step(f, x, -gradient)
        x = f.prox(x - t * gradient, t)


def sgd_drawn_in_advance(
    f: Oracle, x: Vector, step: Step, rng: Generator, batch: int = 1
) -> Iterates:
    """It also takes the gradient before it yields, to show its size."""
    x = f.project(x)
    for chosen in (rng.random((f.budget + 1, batch)) * f.terms).astype(int):
        gradient = f.term_gradient(x, list(chosen))
        yield Iterate(x, sampled=np.linalg.norm(gradient))
        t = step(f, x, -gradient)
        x -= t * gradient
        x[:] = f.prox(x, t)


def saga_with_points(f: Oracle, x: Vector, step: float, rng: Generator) -> Iterates:
    """It stores where each term was last seen, and sums all their gradients afresh."""
    x = f.project(x)
    seen = np.tile(x, (f.terms, 1))
    table = np.array([f.term_gradient(x, i) for i in range(f.terms)])
    while True:
        yield x
        i = int(rng.random() * f.terms)
        old, new = f.term_gradient(seen[i], i), f.term_gradient(x, i)
        direction = new - old + table.sum(axis=0) / f.terms
        seen[i], table[i] = x, new
        x = f.prox(x - step * direction, step)


def saga_with_a_late_table(f: Oracle, x: Vector, step: float, rng: Generator) -> Iterates:
    x = f.project(x)
    table: dict[int, Vector] = {}
    for i in (rng.permutation(f.terms)[0] for _ in count()):
        yield x
        table = table or {j: f.term_gradient(x, j) for j in range(f.terms)}
        new = f.term_gradient(x, [i])
        ahead = x - step * new + step * table[i] - step * np.mean(list(table.values()), axis=0)
        x, table[i] = f.prox(ahead, step), new


def svrg_with_the_coin_first(f: Oracle, x: Vector, step: float, rng: Generator) -> Iterates:
    """The full gradient waits until it is needed."""
    x = w = f.project(x)
    full = None
    while True:
        yield x
        moves, i = rng.integers(f.terms) == 0, rng.choice(f.terms)
        full = f.gradient(w) if full is None else full
        direction = full - f.term_gradient(w, i) + f.term_gradient(x, i)
        if moves:
            w, full = x, None
        x = f.prox(x - step * direction, step)


def svrg_in_epochs(f: Oracle, x: Vector, step: float, rng: Generator) -> Iterates:
    """Epochs of geometric length, a table at w, and a look at the full gradient in each step."""
    x = w = f.project(x)
    while True:
        table = np.array([f.term_gradient(w, i) for i in range(f.terms)])
        for i in rng.integers(f.terms, size=rng.geometric(1 / f.terms)):
            yield Iterate(x, slope=np.linalg.norm(f.gradient(x)))
            direction = f.term_gradient(x, i) - table[i] + table.mean(axis=0)
            w, x = x, f.prox(x - step * direction, step)


def coordinate_from_the_gradient(f: Oracle, x: Vector, rng: Generator) -> Iterates:
    constants = f.coordinate_L
    while True:
        yield x
        j = rng.choice(np.arange(f.dim)[::-1])
        x[j] -= f.gradient(x)[j] / (constants[j] or 1.0)


def coordinate_drawn_in_advance(f: Oracle, x: Vector, rng: Generator) -> Iterates:
    steps = 1 / np.where(f.coordinate_L, f.coordinate_L, 1.0)
    while True:
        for j in rng.integers(1, f.dim + 1, size=37) - 1:
            yield x
            x = x - steps[j] * f.partial(x, j) * (np.arange(f.dim) == j)


CORRECT: dict[Callable[..., Iterates], str] = {
    sgd_by_choice: "sgd",
    sgd_drawn_in_advance: "sgd",
    saga_with_points: "saga",
    saga_with_a_late_table: "saga",
    svrg_with_the_coin_first: "svrg",
    svrg_in_epochs: "svrg",
    coordinate_from_the_gradient: "random_coordinate",
    coordinate_drawn_in_advance: "random_coordinate",
}


def _indices(rng: Generator, size: int, slip: str) -> Iterator[int]:
    highest = {"never the last": size - 1, "only the first half": size // 2}.get(slip, size)
    while True:
        if slip == "reshuffled":
            yield from rng.permutation(size)
        elif slip == "cyclic":
            yield from range(size)
        else:
            yield 0 if slip == "always the same" else int(rng.random() * highest)


def slipped_sgd(
    f: Oracle, x: Vector, step: float, rng: Generator, slip: str, batch: int = 1
) -> Iterates:
    gain = {"uphill": -1, "step doubled": 2, "divided by m": 1 / f.terms, "step 1% long": 1.01}
    indices, before = _indices(rng, f.terms, slip), x
    while True:
        yield x
        chosen = [next(indices) for _ in range(1 if slip == "batch ignored" else batch)]
        gradient = f.term_gradient(before if slip == "stale point" else x, chosen)
        gradient *= batch if slip == "batch summed" else gain.get(slip, 1)
        before, x = x, x - step * gradient


def slipped_saga(f: Oracle, x: Vector, step: float, rng: Generator, slip: str) -> Iterates:
    table = np.array([f.term_gradient(x, i) for i in range(f.terms)])
    table *= slip != "table starts at zero"
    mean = table.mean(axis=0)
    for i in _indices(rng, f.terms, slip):
        yield x
        change = f.term_gradient(x, i) - table[i]
        updated = mean + change / f.terms
        directions = {
            "no mean": change,
            "SAG": updated,
            "mean updated first": change + updated,
            "stored one added": change + 2 * table[i] + mean,
        }
        x = x - step * directions.get(slip, change + mean)
        mean = mean if slip == "mean never updated" else updated
        table[i] += change * (slip != "table never updated")


def slipped_svrg(f: Oracle, x: Vector, step: float, rng: Generator, slip: str) -> Iterates:
    chance = {"w never moves": 0, "w moves half the time": 0.5}.get(slip, 1 / f.terms)
    w, full = x, f.gradient(x)
    for k, i in enumerate(_indices(rng, f.terms, slip), 1):
        yield x
        j = rng.integers(f.terms) if slip == "another term at w" else i
        direction = f.term_gradient(x, i) - f.term_gradient(w, j)
        old, x = x, x - step * (direction + full * (slip != "no full gradient"))
        if k % f.terms == 0 if slip == "fixed epochs" else rng.random() < chance:
            w = x if slip == "w is the new x" else old
            full = full if slip == "full gradient never renewed" else f.gradient(w)


def slipped_coordinate(f: Oracle, x: Vector, rng: Generator, slip: str) -> Iterates:
    constants = np.full(f.dim, f.L) if slip == "L for L_j" else f.coordinate_L
    for j in _indices(rng, f.dim, slip):
        yield x
        slope = f.partial(x, j - 1 if slip == "another partial" and j else j)
        x[j] -= slope / constants[j] * {"uphill": -1, "over-relaxed": 1.5}.get(slip, 1)


BAD_DRAWS = ("never the last", "only the first half", "always the same")
# The method that each is meant to be, and its slips.
SLIPPED: dict[Callable[..., Iterates], tuple[str, ...]] = {
    slipped_sgd: (
        "sgd",
        *("uphill", "step doubled", "divided by m", "step 1% long", "stale point"),
        *("batch summed", "batch ignored", *BAD_DRAWS),
    ),
    slipped_saga: (
        "saga",
        *("no mean", "SAG", "mean updated first", "stored one added", "mean never updated"),
        *("table never updated", "table starts at zero", *BAD_DRAWS),
    ),
    slipped_svrg: (
        "svrg",
        *("no full gradient", "another term at w", "w is the new x", "w never moves"),
        *("w moves half the time", "full gradient never renewed", *BAD_DRAWS),
    ),
    slipped_coordinate: (
        "random_coordinate",
        *("uphill", "over-relaxed", "L for L_j", "another partial", *BAD_DRAWS),
    ),
}
# Sound methods, but with draws that the theorems do not cover. They get no verdict.
OTHER_ORDERS: list[tuple[Callable[..., Iterates], str]] = [
    *((function, order) for function in SLIPPED for order in ("reshuffled", "cyclic")),
    (slipped_svrg, "fixed epochs"),
]
