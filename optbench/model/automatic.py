"""The derivative of a function that came without one: autograd's if it passes, else differences."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from . import tracing
from .differences import WIDTH, Differences
from .linalg import EPS, Rows, Vector
from .precision import epsilon_of, points_near
from .probes import Probes
from .sets import Box
from .shapes import Checked

GIVEN, AUTOGRAD, DIFFERENCES = "given", "autograd", "differences"
AGREES = 1e-7  # of the slope: a smaller disagreement needs no second look
REFUTES = 10  # times the error of the differences
DISAGREES = "autograd disagrees with them"


@dataclass
class _Choice:
    differences: Differences
    objection: str  # to autograd; empty while it is in use


@dataclass(frozen=True, eq=False)
class Automatic:
    """The gradient of a number, or the Jacobian of a vector. It chooses when first used.

    Once autograd fails, or is found wrong at any point, differences take over for good.
    """

    function: Checked
    x0: Vector
    box: Box | None = None
    may_trace: bool = True
    relay: Callable[[Vector], Any] | None = None  # a user's wrapper, which gives the same results

    def __call__(self, x: Vector) -> Any:
        x = np.array(x, float).ravel()
        if self.relay is not None:
            return np.array(self.relay(x), float).ravel()
        rows = self._traced(x) if self.source == AUTOGRAD else None
        rows = self._choice.differences.jacobian(x) if rows is None else rows
        return rows if self.function.shape else rows[0]

    @property
    def source(self) -> str:
        return DIFFERENCES if self.objection else AUTOGRAD

    @property
    def objection(self) -> str:
        return self._choice.objection

    def error(self, x: Vector, result: Vector) -> Vector:
        """A bound for each entry of a result at x. Autograd's is put to the test."""
        rows = np.atleast_2d(result)
        if self.source == AUTOGRAD:
            if not self._refutes(self._choice.differences, x, rows):
                return np.zeros(result.shape)
            self._choice.objection = DISAGREES
        return self._choice.differences.error(x, rows).reshape(result.shape)

    def _values(self, x: Vector) -> Vector:
        return np.atleast_1d(self.function(x))

    def _traced(self, x: Vector) -> Rows | None:
        with suppress(Exception):
            values, rows = tracing.traced_jacobian(self.function.function, x)
            if np.isfinite(rows).all() and np.isfinite(values).all():
                return rows
        if np.isfinite(self._values(x)).all():
            self._choice.objection = "autograd fails at some points"
        return None

    @cached_property
    def _choice(self) -> _Choice:
        points = points_near(self.x0, self.box)
        differences = Differences(self._values, self.box, epsilon_of(self._values, points))
        return _Choice(differences, self._objection(differences, points))

    def _objection(self, differences: Differences, points: list[Vector]) -> str:
        if not self.may_trace:
            return "as asked"
        if not tracing.installed():
            return "optbench[autodiff] would try autograd"
        start, raw = (
            self.x0 if self.box is None else self.box.project(self.x0),
            self.function.function,
        )
        seen, sloped = set(), False
        for x in (start, *points):
            if (values := Probes.attempt(self._values, x)) is None:
                continue
            try:
                if not tracing.is_quick(raw, x, len(values)):
                    return "autograd would be slower"
                rows = tracing.traced_jacobian(raw, x)[1]
            except Exception:
                return "autograd cannot trace it"
            if rows.shape != (len(values), len(x)) or not np.isfinite(rows).all():
                return "autograd fails at some points"
            if self._refutes(differences, x, rows):
                return DISAGREES
            seen.add(values.tobytes())
            sloped |= bool(rows.any())
        # A lost trace gives zeros, which noisy differences may be too coarse to refute.
        return DISAGREES if len(seen) > 1 and not sloped else ""

    def _refutes(self, differences: Differences, x: Vector, rows: Rows) -> bool:
        """By the slope along one direction, which costs five values however long x is."""
        direction = self._direction * np.maximum(np.abs(x), 1.0)
        reach = None
        if self.box is not None:
            below, above = x - self.box.lower, self.box.upper - x
            span = 5 * WIDTH * differences.eps**0.25 * np.abs(direction)
            if (narrow := np.minimum(below, above) < span).any():
                share = np.where(above >= below, above, -below) / span
                inward = np.abs(direction) * np.clip(share, -1, 1)
                direction, reach = np.where(narrow, inward, direction), Box(0.0, np.inf)
        line = Differences(lambda t: self._values(x + t[0] * direction), reach, differences.eps)
        with np.errstate(all="ignore"):
            found, noise = line.estimate(np.zeros(1))
            apart = np.abs(found[:, 0] - rows @ direction) - AGREES * np.abs(rows) @ np.abs(
                direction
            )
            if not (apart > REFUTES * noise[:, 0]).any():
                return False
            # Rounding the point itself moves f by the slope times an ulp of x.
            moved = EPS**0.75 * np.abs(rows) @ np.abs(x)
            return bool((apart > REFUTES * (line.error(np.zeros(1), found)[:, 0] + moved)).any())

    @cached_property
    def _direction(self) -> Vector:
        rng, dim = np.random.default_rng(1), len(self.x0)
        return rng.uniform(0.5, 1, dim) * rng.choice([-1, 1], dim) / np.sqrt(dim)
