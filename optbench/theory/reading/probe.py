"""Runs a generator against made-up answers, and records what it asks and yields."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...model.errors import Diverged, Stalled, Unsuitable
from ...model.linalg import EPS, Rows, Vector
from ...model.trace import Iterate
from ..facts import Unknown

Result = TypeVar("Result")

MAX_CALLS_AN_ITERATION = 24  # a method that asks for more is searching, or will never yield
NOT_NEWTON = "it uses second derivatives, but does not take a share of Newton's step"
BEYOND_PROJECTION = "it uses more of the constraints than their projection"
BEYOND_PROX = "it uses more of the penalty than its prox"
NOT_LINEAR = (
    "its steps are not fixed combinations of its gradients: they depend on what it sees, as with "
    "a line search, a restart test or a rescaled gradient, or on chance"
)


class Unreadable(Unknown):
    """The code is not of the form that was looked for; the message says how it differs."""


class Interrupted(BaseException):
    """Ends a probe. Not an Exception, so that a method's own handlers let it through."""


class Setting(NamedTuple):
    """What a method can learn from its oracle without a call."""

    L: float | None = None
    mu: float | None = None
    budget: int = 1000
    has_constraints: bool = False
    is_quadratic: bool = False
    has_hessian: bool = False
    smooth_everywhere: bool = True
    has_penalty: bool = False


@dataclass(frozen=True, eq=False)
class Code:
    """A method with its step and parameters, ready to start on any oracle.

    unit: the size of a typical curvature. Gradients are answered in this unit, so a step of
        1/unit reads as the coefficient 1.
    guard: surrounds each probe, given its number of iterations, to contain users' code.
    stationary: it is known never to leave the recurrence that it begins with.
    """

    start: Callable[[Any, Vector], Iterator[object]]
    setting: Setting
    unit: float
    guard: Callable[[int], AbstractContextManager[object]] = lambda iterations: nullcontext()
    stationary: bool = False
    _memory: dict[Hashable, Any] = field(default_factory=dict, repr=False)

    def remembered(self, work_out: Callable[..., Result], *arguments: Hashable) -> Result:
        """`work_out(self, *arguments)`, or its refusal, found once."""
        key = (work_out, *arguments)
        if key not in self._memory:
            try:
                self._memory[key] = work_out(self, *arguments)
            except Unreadable as refusal:
                self._memory[key] = Unreadable(str(refusal))  # without the frames that it holds
        if isinstance(found := self._memory[key], Unreadable):
            raise Unreadable(str(found))
        return found

    def iterates(self, oracle: object, x0: Vector, iterations: int) -> Iterator[Vector]:
        """Copies of x_0 ... x_iterations. Take them inside `contained`."""
        for item in islice(self.start(oracle, x0.copy()), iterations + 1):
            x = np.array(item.x if isinstance(item, Iterate) else item, float)
            if x.shape != x0.shape:
                raise Unreadable("its iterates have a size of their own")
            yield x

    def contained(self, iterations: int, action: Callable[[], Result]) -> Result:
        """Whatever goes wrong on made-up answers is no fault of the method."""
        try:
            with self.guard(iterations), np.errstate(all="ignore"):
                return action()
        except Unreadable:
            raise
        except (Interrupted, Unsuitable) as cause:
            raise Unreadable(str(cause)) from None
        except (Stalled, Diverged):  # it judged what it was told
            raise Unreadable(NOT_LINEAR) from None
        except (Exception, SystemExit) as error:
            name = type(error).__name__
            raise Unreadable(f"it does not run on made-up gradients ({name})") from None


class Transcript(NamedTuple):
    """A prox of f is told as a gradient at the point that it returns, which that gradient moves.

    A prox of the sum is such a gradient, and then the prox of the penalty that returns the point.
    """

    queries: Rows  # the point of each call
    projections: tuple[bool, ...]  # whether that call was a projection or prox, and not a gradient
    iterates: Rows
    calls_before: tuple[int, ...]  # each iterate
    reads: frozenset[str]  # which of mu, budget and penalty it looked at
    steps: Vector  # in units, the t of each call that is a prox of a penalty; else 0


def transcribe(
    code: Code,
    x0: Vector,
    answer: Callable[[int], Vector],
    iterations: int,
    projects: bool,
    keeps_budget: bool = False,
) -> Transcript:
    """Call j gets `answer(j)`. Unless `projects`, a projection changes nothing and is no call.

    Unless it `keeps_budget`, a budget that would end within the iterations is raised.
    """
    oracle = _ScriptedOracle(code, len(x0), answer, 0 if keeps_budget else iterations, projects)
    iterates, calls = [], []

    def follow() -> None:
        for x in code.iterates(oracle, x0, iterations):
            iterates.append(x)
            calls.append(len(oracle.queries))
            oracle.allowed = MAX_CALLS_AN_ITERATION

    code.contained(iterations, follow)
    if not iterates:
        raise Unreadable("it yields nothing")
    asked = calls[-1]
    queries = np.array(oracle.queries[:asked]).reshape(asked, len(x0))
    kinds = tuple(oracle.projections[:asked])
    reads, steps = frozenset(oracle.reads), np.array(oracle.steps[:asked])
    return Transcript(queries, kinds, np.array(iterates), tuple(calls), reads, steps)


class _ScriptedOracle:
    eps = EPS

    def __init__(
        self, code: Code, dim: int, answer: Callable[[int], Vector], iterations: int, projects: bool
    ) -> None:
        setting = code.setting._asdict()
        self._mu, self._budget = setting.pop("mu"), max(setting.pop("budget"), iterations + 1)
        vars(self).update(setting, dim=dim)
        self.reads: set[str] = set()
        self._unit, self._answer, self._projects = code.unit, answer, projects
        self._shape, self._noise = (dim,), np.random.default_rng(dim)
        self._penalised = code.setting.has_penalty
        region = _Only(BEYOND_PROJECTION, project=self.project)
        self.feasible_set = self.constraints = region if code.setting.has_constraints else None
        self.steps: list[float] = []
        self.queries: list[Vector] = []
        self.projections: list[bool] = []
        self.allowed = MAX_CALLS_AN_ITERATION
        self.values = self.gradients = self.hessians = 0

    @property
    def mu(self) -> float | None:
        self.reads.add("mu")
        return self._mu

    @property
    def budget(self) -> int:
        self.reads.add("budget")
        return self._budget

    @property
    def penalty(self) -> "_Only | None":
        self.reads.add("penalty")
        alone = {} if self.feasible_set else {"prox": self.prox}  # else f.prox is another function
        return _Only(BEYOND_PROX, **alone) if self._penalised else None

    def value(self, x: Vector) -> float:
        """Noise, so that a method that acts on values acts differently in each probe."""
        self._spend()
        self.values += 1
        return self._unit * self._noise.standard_normal()

    objective = value

    def gradient(self, x: Vector) -> Vector:
        self.gradients += 1
        return self._unit * self._call(x, projection=False)

    def subgradient(self, x: Vector) -> Vector:
        if self._penalised:
            raise Interrupted(BEYOND_PROX)
        return self.gradient(x)

    def project(self, x: Vector) -> Vector:
        return self.prox(x, 0.0)

    def prox(self, x: Vector, t: float) -> Vector:
        if not self._projects:
            return x
        answer = self._call(x, projection=True).copy()
        self.steps[-1] = float(t) * self._unit if self._penalised else 0.0
        return answer

    def prox_smooth(self, x: Vector, t: float) -> Vector:
        point = x - float(t) * self.gradient(x)
        self.queries[-1] = point.copy()
        return point

    def prox_sum(self, x: Vector, t: float) -> Vector:
        point = self.prox(self.prox_smooth(x, t), t)
        if self._projects:
            self.queries[-2] = point.copy()
        return point

    def hessian(self, x: Vector) -> Rows:
        raise Interrupted(NOT_NEWTON)

    hessian_times = hessian

    def _call(self, x: Vector, projection: bool) -> Vector:
        self._spend()
        point = np.array(x, float)
        if point.shape != self._shape:
            raise Interrupted("it asks about points of another size")
        self.queries.append(point)
        self.projections.append(projection)
        self.steps.append(0.0)
        return self._answer(len(self.queries) - 1)

    def _spend(self) -> None:
        self.allowed -= 1
        if self.allowed < 0:
            raise Interrupted(f"it makes over {MAX_CALLS_AN_ITERATION} calls in one iteration")


class _Only:
    """Has the given functions, and ends the probe if anything else is asked of it."""

    def __init__(self, refusal: str, **functions: Callable[..., Vector]) -> None:
        self._refusal = refusal
        vars(self).update(functions)

    def __getattr__(self, name: str) -> object:
        raise Interrupted(self._refusal)
