"""One-dimensional searches for the minimum along a line."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ...model.errors import AtRest, Diverged, Unsuitable
from ...model.linalg import EPS, norm
from .line_search import MAX_DOUBLINGS, Line, unbounded

FAR_BEYOND_ONE = 100
GOLDEN_CUT = (3 - 5**0.5) / 2
VALUE_RESOLUTION = 1e-9  # values place a minimum only to about the square root of their precision

Sample = tuple[float, float]  # t and f there


def exact(line: Line) -> float:
    if not line.f.is_quadratic:
        return _zero_of_slope(line, None)
    curvature = line.direction @ line.f.hessian_times(line.direction)
    if curvature > 0:
        return min(float(-line.initial_slope / curvature), line.longest)
    if line.longest < np.inf:
        return line.longest
    if not line.moves(1 / (line.f.L or 1e-300) * 1e-4):
        raise AtRest("only rounding is left of the gradient")
    raise unbounded()


def newton_1d(line: Line) -> float:
    if not line.f.has_hessian:
        raise Unsuitable("the step newton_1d needs a Hessian")
    d = line.direction
    return _zero_of_slope(line, lambda t: float(d @ (line.f.hessian(line.x + t * d) @ d)))


def golden(line: Line) -> float:
    return _narrow(line, interpolate=False)


def parabolic(line: Line) -> float:
    return _narrow(line, interpolate=True)


def _zero_of_slope(line: Line, curvature_at: Callable[[float], float] | None) -> float:
    """On a convex f slopes alone will do, unless they lead out of its domain."""
    if line.f.mu is not None:
        with suppress(Diverged):
            t = _follow_slope(line, curvature_at, watch_values=False)
            if line.value(t) < np.inf:  # the next search would ask for it anyway
                return t
    return _follow_slope(line, curvature_at, watch_values=True)


def _follow_slope(
    line: Line, curvature_at: Callable[[float], float] | None, watch_values: bool
) -> float:
    """Double until the slope turns, then take Newton or secant steps inside the bracket."""
    ceiling = line.initial_value + 1e-9 * abs(line.initial_value)
    low, high, t = 0.0, np.inf, min(1.0, line.longest)
    before, slope_before, width = 0.0, line.initial_slope, np.inf
    for trial in range(4 * MAX_DOUBLINGS):
        slope = line.slope(t)
        # Past a hump the slope can be negative or zero again, at a point higher than the start.
        # So it can outside f's domain, where the gradient's formula may still give numbers.
        overshot = not np.isfinite(slope) or (watch_values and line.value(t) > ceiling)
        if not overshot and abs(slope) <= -1e-10 * line.initial_slope:
            return t
        low, high = (low, t) if overshot or slope > 0 else (t, high)
        if high == np.inf:
            if t == line.longest:
                return t
            if trial >= MAX_DOUBLINGS:
                raise unbounded()
            before, slope_before, t = t, slope, min(2 * t, line.longest)
            continue
        if high - low <= 4 * EPS * high or not line.moves(high - low):
            break
        curvature = curvature_at(t) if curvature_at else (slope - slope_before) / (t - before)
        before, slope_before = t, slope
        t = t - slope / curvature if curvature > 0 else np.nan
        if trial % 4 == 0:  # bisect unless the bracket has at least halved lately
            t, width = (t if high - low < width / 2 else np.nan), high - low
        if not low < t < high:
            t = (low + high) / 2
    if not line.moves(low):
        raise line.failure()
    return low


def _bracket(line: Line) -> tuple[Sample, Sample, Sample]:
    """Three samples with the lowest in the middle, or the end of the line twice."""
    left = (0.0, line.initial_value)
    # On a tiny f a trial of 1 changes it by less than the noise of its terms.
    safe = -line.initial_slope / (line.f.L * norm(line.direction) ** 2) if line.f.L else 0.0
    t = min(safe if FAR_BEYOND_ONE < safe < np.inf else 1.0, line.longest)
    # A decrease that f cannot show would pass for a rise, so start where one would show.
    while t < line.longest and (-t * line.initial_slope < 16 * line.noise or not line.moves(t)):
        t = min(2 * t, line.longest)
    middle = right = (t, line.value(t))
    while middle[1] >= left[1]:
        right, t = middle, t / 2
        if not line.moves(t) or -t * line.initial_slope < line.noise / 8:
            raise line.failure()
        middle = (t, line.value(t))
    if right is not middle:
        return left, middle, right
    for _ in range(MAX_DOUBLINGS):
        t = min(2 * t, line.longest)
        right = (t, line.value(t))
        if right[1] >= middle[1]:
            return left, middle, right
        left, middle = middle, right
    raise unbounded()


def _narrow(line: Line, interpolate: bool) -> float:
    left, middle, right = _bracket(line)
    for trial in range(MAX_DOUBLINGS):
        (a, fa), (b, fb), (c, fc) = left, middle, right
        if c - a <= VALUE_RESOLUTION * c:
            break
        t = b + GOLDEN_CUT * (c - b if c - b > b - a else a - b)
        # Every third cut is golden, as parabolas alone can leave one end of the bracket stuck.
        if interpolate and trial % 3 != 2:
            near, far = (b - a) * (fb - fc), (b - c) * (fb - fa)
            if (
                near != far
                and a < (vertex := b - ((b - a) * near - (b - c) * far) / (2 * (near - far))) < c
            ):
                nudge = VALUE_RESOLUTION * c / 3
                t = vertex if abs(vertex - b) > nudge else b + np.copysign(nudge, t - b)
        sample = (t, line.value(t))
        if sample[1] < fb:
            left, middle, right = (middle, sample, right) if t > b else (left, sample, middle)
        else:
            left, right = (left, sample) if t > b else (sample, right)
    return float(middle[0])
