"""Wrong versions of the methods, each with one slip of the kind that people make."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from optbench import Iterate, Problem
from optbench.methods import METHODS, Method
from optbench.methods.steps import silver


@dataclass
class Fault:
    kind: str
    name: str
    suite: str  # a key of sensitivity.SUITES
    function: Callable[..., Iterator[Any]] | None = None
    lie: Callable[[Problem], Problem] = field(default=lambda problem: problem)

    def method(self, name: str) -> Method:
        """The real method's name, and so its theorems, around the wrong generator."""
        if self.function is None:
            return METHODS[name]
        wrong = self.function
        return replace(METHODS[name], function=lambda *args: wrong(*args))


def descent(f: Any, x: Any, step: Any, gain: float = 1.0, lag: int = 0) -> Iterator[Any]:
    gradients = []
    while True:
        yield x
        gradients.append(f.gradient(x))
        direction = -gradients[max(len(gradients) - 1 - lag, 0)]
        x = f.project(x + gain * step(f, x, direction) * direction)


def scheduled(f: Any, x: Any, step: Any, size: Callable[[int], float]) -> Iterator[Any]:
    for k in count():
        yield x
        x = x - size(k) / f.L * f.gradient(x)


def momentum(
    f: Any, x: Any, step: float, beta: Any, gain: float = 1.0, look_ahead: bool = True
) -> Iterator[Any]:
    previous, q = x, f.mu and (f.L**0.5 - f.mu**0.5) / (f.L**0.5 + f.mu**0.5)
    for k in count():
        yield x
        y = x + beta(k, q) * (x - previous)
        previous, x = x, f.project(y - gain * step * f.gradient(y if look_ahead else x))


def conjugate(f: Any, x: Any, weight: float, restart: int = 10**9) -> Iterator[Any]:
    gradient = f.gradient(x)
    direction = -gradient
    for k in count(1):
        yield x
        x = x - (gradient @ direction) / (direction @ f.hessian_times(direction)) * direction
        previous, gradient = gradient, f.gradient(x)
        beta = weight * (gradient @ gradient) / (previous @ previous) if k % restart else 0.0
        direction = beta * direction - gradient


def newton(f: Any, x: Any, step: Any, change: Any, gain: float = 1.0) -> Iterator[Any]:
    first = f.hessian(x)
    while True:
        yield x
        x = x - gain * np.linalg.solve(change(f.hessian(x), first), f.gradient(x))


def towards_vertex(f: Any, x: Any, step: Any, size: Any, sign: float = 1.0) -> Iterator[Any]:
    x = f.project(x)
    for k in count():
        gradient = f.gradient(x)
        vertex = f.feasible_set.minimise_linear(sign * gradient)
        yield Iterate(x, certificate=gradient @ (x - vertex))
        x = x + size(k) * (vertex - x)


def one_coordinate(f: Any, x: Any, step: Any, choose: Any) -> Iterator[Any]:
    while True:
        yield x
        gradient = f.gradient(x)
        direction = -gradient * (np.arange(len(x)) == choose(gradient))
        x = x + step(f, x, direction) * direction


def _stepped(name: str, gain: float) -> Callable[..., Iterator[Any]]:
    return lambda f, x, step: METHODS[name].function(f, x, type(step)(gain * step))


def _repeated(function: Callable[..., Iterator[Any]]) -> Callable[..., Iterator[Any]]:
    def late(f: Any, x: Any, *step: Any) -> Iterator[Any]:
        yield x
        yield from function(f, x, *step)

    return late


def _lie(**factors: float) -> Callable[[Problem], Problem]:
    return lambda p: replace(p, **{name: by * getattr(p, name) for name, by in factors.items()})


def _schedule(k: int, q: float) -> float:
    return (k - 1) / (k + 2)


def _of(function: Callable[..., Iterator[Any]], **slip: Any) -> Callable[..., Iterator[Any]]:
    return partial(function, **slip)


_HEAVY = partial(momentum, look_ahead=False)
FAULTS = [
    *(
        Fault("step", f"{suite}: step x {gain}", suite, _of(descent, gain=gain))
        for suite in ("gd", "gd convex", "gd exact", "projected_gradient")
        for gain in (0.5, 0.9, 2.1)
    ),
    *(
        Fault("step", f"{suite}: step x {gain}", suite, _stepped(suite, gain))
        for suite in ("nesterov", "nesterov_sc", "heavy_ball", "fista", "uzawa")
        for gain in (0.5, 2.1)
    ),
    Fault("step", "gd armijo: step x 0.1", "gd armijo", _of(descent, gain=0.1)),
    Fault("step", "newton: step x 0.5", "newton", _of(newton, change=lambda H, H0: H, gain=0.5)),
    Fault("step", "frank_wolfe: unit step", "frank_wolfe", _of(towards_vertex, size=lambda k: 1)),
    Fault(
        "step", "frank_wolfe: constant step", "frank_wolfe", _of(towards_vertex, size=lambda k: 0.1)
    ),
    Fault("momentum", "nesterov: none", "nesterov", _of(momentum, beta=lambda k, q: 0)),
    Fault(
        "momentum",
        "nesterov: halved",
        "nesterov",
        _of(momentum, beta=lambda k, q: _schedule(k, q) / 2),
    ),
    Fault(
        "momentum",
        "nesterov: negated",
        "nesterov",
        _of(momentum, beta=lambda k, q: -_schedule(k, q)),
    ),
    Fault("momentum", "nesterov: always 1", "nesterov", _of(momentum, beta=lambda k, q: 1)),
    Fault("momentum", "nesterov_sc: none", "nesterov_sc", _of(momentum, beta=lambda k, q: 0)),
    Fault("momentum", "nesterov_sc: q^2", "nesterov_sc", _of(momentum, beta=lambda k, q: q * q)),
    Fault(
        "momentum",
        "nesterov_sc: (kappa-1)/(kappa+1)",
        "nesterov_sc",
        _of(momentum, beta=lambda k, q: 2 * q / (1 + q * q)),
    ),
    Fault("momentum", "heavy_ball: q", "heavy_ball", _of(_HEAVY, beta=lambda k, q: q)),
    Fault(
        "momentum",
        "heavy_ball: 0.95 q^2",
        "heavy_ball",
        _of(_HEAVY, beta=lambda k, q: 0.95 * q * q),
    ),
    Fault("momentum", "fista: none", "fista", _of(momentum, beta=lambda k, q: 0)),
    Fault("momentum", "cg: halved", "cg", _of(conjugate, weight=0.5)),
    Fault("momentum", "cg: negated", "cg", _of(conjugate, weight=-1.0)),
    Fault("momentum", "cg: restarted every 3 steps", "cg", _of(conjugate, weight=1.0, restart=3)),
    Fault(
        "off by one",
        "nesterov: (k-2)/(k+1)",
        "nesterov",
        _of(momentum, beta=lambda k, q: _schedule(k - 1, q)),
    ),
    Fault(
        "off by one",
        "nesterov: k/(k+3)",
        "nesterov",
        _of(momentum, beta=lambda k, q: _schedule(k + 1, q)),
    ),
    Fault(
        "off by one",
        "silver: starts late",
        "gd silver",
        _of(scheduled, size=lambda k: silver(k + 1)),
    ),
    Fault(
        "off by one",
        "frank_wolfe: 2/(k+3)",
        "frank_wolfe",
        _of(towards_vertex, size=lambda k: 2 / (k + 3)),
    ),
    Fault("off by one", "gd: the last gradient", "gd", _of(descent, lag=1)),
    *(
        Fault("off by one", f"{suite}: x0 twice", suite, _repeated(METHODS[suite].function))
        for suite in ("gd", "nesterov", "heavy_ball", "newton")
    ),
    Fault("wrong rule", "nesterov: gradient at x", "nesterov", _of(_HEAVY, beta=_schedule)),
    Fault(
        "wrong rule", "nesterov_sc: gradient at x", "nesterov_sc", _of(_HEAVY, beta=lambda k, q: q)
    ),
    Fault(
        "wrong rule",
        "heavy_ball: gradient at y",
        "heavy_ball",
        _of(momentum, beta=lambda k, q: q * q),
    ),
    Fault("wrong rule", "silver: 1/L throughout", "gd silver", _of(scheduled, size=lambda k: 1)),
    Fault(
        "wrong rule", "newton: the first Hessian", "newton", _of(newton, change=lambda H, H0: H0)
    ),
    Fault(
        "wrong rule",
        "newton: its diagonal",
        "newton",
        _of(newton, change=lambda H, H0: np.diag(H.diagonal())),
    ),
    Fault(
        "wrong rule",
        "frank_wolfe: argmax",
        "frank_wolfe",
        _of(towards_vertex, size=lambda k: 2 / (k + 2), sign=-1.0),
    ),
    Fault(
        "wrong rule",
        "coordinate: g_i for |g_i|",
        "coordinate",
        _of(one_coordinate, choose=np.argmax),
    ),
    *(
        Fault("constant", f"{suite}: mu x {by}", suite, lie=_lie(mu=by))
        for suite in ("gd", "gd exact", "nesterov_sc", "heavy_ball", "cg")
        for by in (1.1, 2)
    ),
    *(
        Fault("constant", f"{suite}: L x {by}", suite, lie=_lie(L=by))
        for suite, by in (("gd", 0.9), ("gd convex", 0.4), ("nesterov", 0.5), ("heavy_ball", 0.9))
    ),
]
