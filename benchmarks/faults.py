"""Wrong versions of the methods, each with one slip of the kind that people make."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count

import numpy as np

from optbench import Iterate, Problem, implements
from optbench.methods import METHODS, Method
from optbench.methods.registry import Iterates
from optbench.methods.steps.choices import silver
from optbench.model.linalg import Rows, Vector
from optbench.model.oracle import Oracle
from optbench.model.step import Step

from .proximal_variants import PROXIMAL_SLIPS


@dataclass
class Fault:
    kind: str
    name: str
    suite: str  # a key of sensitivity.SUITES
    function: Callable[..., Iterates] | None = None
    lie: Callable[[Problem], Problem] = field(default=lambda problem: problem)

    def method(self, name: str) -> Method:
        """The real method's name, and so its theorems, around the wrong generator."""
        if self.function is None:
            return METHODS[name]
        wrong = self.function
        return replace(METHODS[name], function=lambda *args: wrong(*args))

    def declared(self, name: str) -> Callable[..., Iterates]:
        """The wrong generator as a user would hand it in, saying what it is meant to be."""
        wrong = self.function or METHODS[name].function
        if METHODS[name].steps:
            return implements(name)(lambda f, x, step: wrong(f, x, step))
        return implements(name)(lambda f, x: wrong(f, x))


def descent(f: Oracle, x: Vector, step: Step, gain: float = 1.0, lag: int = 0) -> Iterates:
    gradients = []
    while True:
        yield x
        gradients.append(f.gradient(x))
        direction = -gradients[max(len(gradients) - 1 - lag, 0)]
        x = f.project(x + gain * step(f, x, direction) * direction)


def scheduled(f: Oracle, x: Vector, step: Step, size: Callable[[int], float]) -> Iterates:
    for k in count():
        yield x
        x = x - size(k) / f.L * f.gradient(x)


def momentum(
    f: Oracle,
    x: Vector,
    step: float,
    beta: Callable[[int, float], float],
    gain: float = 1.0,
    look_ahead: bool = True,
) -> Iterates:
    previous, q = x, f.mu and (f.L**0.5 - f.mu**0.5) / (f.L**0.5 + f.mu**0.5)
    for k in count():
        yield x
        y = x + beta(k, q) * (x - previous)
        previous, x = x, f.project(y - gain * step * f.gradient(y if look_ahead else x))


def optimised(
    f: Oracle, x: Vector, step: float, last: float = 8.0, always: float = 4.0, extra: float = 1.0
) -> Iterates:
    y, theta = x, 1.0
    yield x
    for k in range(1, f.budget + 1):
        old, theta = theta, (1 + (1 + (last if k == f.budget else always) * theta**2) ** 0.5) / 2
        previous, y = y, x - step * f.gradient(x)
        x = y + (old - 1) / theta * (y - previous) + extra * old / theta * (y - x)
        yield x


def triple(
    f: Oracle, x: Vector, step: float, root: float = 0.5, ahead: float = 1.0, output: float = 1.0
) -> Iterates:
    p, previous = 1 - (f.mu / f.L) ** root, x
    while True:
        d = x - previous
        yield x + output * p**2 / (1 - p**2) * d
        gradient = f.gradient(x + ahead * p**2 / ((1 + p) * (2 - p)) * d)
        previous, x = x, x + p**2 / (2 - p) * d - (1 + p) * step * gradient


def exact_method(
    f: Oracle,
    x: Vector,
    step: float,
    A: float = 0.0,
    swap: bool = False,
    pull: float = 1.0,
    shows_x: bool = False,
) -> Iterates:
    r, z = f.mu / f.L, x
    while A < 1e100:  # before it overflows
        yield x if shows_x else z
        grown = ((1 + r) * A + 2 * (1 + ((1 + A) * (1 + r * A)) ** 0.5)) / (1 - r) ** 2
        b = A / ((1 - r) * grown)
        c = ((1 - r) ** 2 * grown - (1 + r) * A) / (2 * (1 + r + r * A))
        y = b * z + (1 - b) * x if swap else (1 - b) * z + b * x
        descent = step * f.gradient(y)
        x, z, A = y - descent, z + pull * r * c * (y - z) - c * descent, grown


def conjugate(f: Oracle, x: Vector, weight: float, restart: int = 10**9) -> Iterates:
    gradient = f.gradient(x)
    direction = -gradient
    for k in count(1):
        yield x
        x = x - (gradient @ direction) / (direction @ f.hessian_times(direction)) * direction
        previous, gradient = gradient, f.gradient(x)
        beta = weight * (gradient @ gradient) / (previous @ previous) if k % restart else 0.0
        direction = beta * direction - gradient


def newton(
    f: Oracle, x: Vector, step: Step, change: Callable[[Rows, Rows], Rows], gain: float = 1.0
) -> Iterates:
    first = f.hessian(x)
    while True:
        yield x
        x = x - gain * np.linalg.solve(change(f.hessian(x), first), f.gradient(x))


def towards_vertex(
    f: Oracle, x: Vector, step: Step, size: Callable[[int], float], sign: float = 1.0
) -> Iterates:
    x = f.project(x)
    for k in count():
        gradient = f.gradient(x)
        vertex = f.feasible_set.minimise_linear(sign * gradient)
        yield Iterate(x, certificate=float(gradient @ (x - vertex)))
        x = x + size(k) * (vertex - x)


def one_coordinate(
    f: Oracle, x: Vector, step: Step, choose: Callable[[Vector], object]
) -> Iterates:
    while True:
        yield x
        gradient = f.gradient(x)
        direction = -gradient * (np.arange(len(x)) == choose(gradient))
        x = x + step(f, x, direction) * direction


def slipped_fista(f: Oracle, x: Vector, step: float, slip: str) -> Iterates:
    """FISTA as students write it, with one of FISTA_SLIPS."""
    x = y = f.project(x)
    weight = 1.0
    for k in count():
        if k or slip != "x0 not yielded":
            yield y if slip == "yields y" else x
        gradient = f.gradient(x if slip == "gradient at x" else y)
        moved = (x if slip == "steps from x" else y) - step * gradient
        previous, x = x, moved if slip == "no projection" else f.project(moved)
        old = weight
        weight = (1 + (1 + 4 * (old if slip == "t not squared" else old**2)) ** 0.5) / 2
        beta = {
            "momentum negated": (1 - old) / weight,
            "t updated too early": (weight - 1) / weight,
            "t/t_next": old / weight,
            "momentum k/(k+3)": k / (k + 3),
        }.get(slip, (old - 1) / weight)
        y = x + beta * (x - (y if slip == "momentum from y" else previous))
        y = f.project(y) if slip == "y projected" else y


FISTA_SLIPS = (
    *("x0 not yielded", "yields y", "gradient at x", "steps from x", "no projection"),
    *("t not squared", "momentum negated", "t updated too early", "t/t_next"),
    *("momentum k/(k+3)", "momentum from y", "y projected"),
)


def _stepped(name: str, gain: float) -> Callable[..., Iterates]:
    return lambda f, x, step: METHODS[name].function(f, x, type(step)(gain * step))


def _repeated(function: Callable[..., Iterates]) -> Callable[..., Iterates]:
    def late(f: Oracle, x: Vector, *step: Step) -> Iterates:
        yield x
        yield from function(f, x, *step)

    return late


def _lie(**factors: float) -> Callable[[Problem], Problem]:
    return lambda p: replace(p, **{name: by * getattr(p, name) for name, by in factors.items()})


def _schedule(k: int, q: float) -> float:
    return (k - 1) / (k + 2)


def _of(function: Callable[..., Iterates], **slip: object) -> Callable[..., Iterates]:
    return partial(function, **slip)


_HEAVY = partial(momentum, look_ahead=False)
_OPTIMAL = ("ogm", "triple_momentum", "item")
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
    *(
        Fault("step", f"{suite}: step x {gain}", suite, _stepped(suite, gain))
        for suite in _OPTIMAL
        for gain in (0.5, 0.9, 2.1)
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
    Fault("momentum", "ogm: no second term", "ogm", _of(optimised, extra=0.0)),
    Fault("momentum", "ogm: 8 at every step", "ogm", _of(optimised, always=8.0)),
    Fault("momentum", "triple_momentum: p = 1 - r", "triple_momentum", _of(triple, root=1.0)),
    Fault("momentum", "item: b and 1 - b swapped", "item", _of(exact_method, swap=True)),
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
    Fault("off by one", "ogm: 4 at the last step", "ogm", _of(optimised, last=4.0)),
    Fault("off by one", "item: A from 1", "item", _of(exact_method, A=1.0)),
    Fault("off by one", "gd: the last gradient", "gd", _of(descent, lag=1)),
    *(
        Fault("off by one", f"{suite}: x0 twice", suite, _repeated(METHODS[suite].function))
        for suite in ("gd", "nesterov", "heavy_ball", "newton", *_OPTIMAL)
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
    Fault("wrong rule", "triple_momentum: gradient at s", "triple_momentum", _of(triple, ahead=0)),
    Fault("wrong rule", "triple_momentum: shows s", "triple_momentum", _of(triple, output=0)),
    Fault("wrong rule", "item: z not drawn to y", "item", _of(exact_method, pull=0.0)),
    Fault("wrong rule", "item: shows x", "item", _of(exact_method, shows_x=True)),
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
        for suite in (
            "gd",
            "gd exact",
            "nesterov_sc",
            "heavy_ball",
            "cg",
            "triple_momentum",
            "item",
        )
        for by in (1.1, 2)
    ),
    *(
        Fault("constant", f"{suite}: L x {by}", suite, lie=_lie(L=by))
        for suite, by in (("gd", 0.9), ("gd convex", 0.4), ("nesterov", 0.5), ("heavy_ball", 0.9))
    ),
    *(Fault("constant", f"{suite}: L x 0.9", suite, lie=_lie(L=0.9)) for suite in _OPTIMAL),
]
# Apart from FAULTS, since they were chosen for being common, and not for breaking a tight bound.
SLIPS = [
    Fault("slip in fista", f"fista: {slip}", "fista", _of(slipped_fista, slip=slip))
    for slip in FISTA_SLIPS
]
SLIPS += [
    Fault("slip with a prox", f"{suite}: {slip}", suite, _of(function, slip=slip))
    for suite, function, slips in PROXIMAL_SLIPS
    for slip in slips
]
