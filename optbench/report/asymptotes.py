"""The predicted slope of a run's curves, where the curves themselves are not known exactly.

A prediction gives the shape k^-power rate^k, or k^-exponent for the gap, and no height. So the
shape is laid on the measured curve, late in the iterations on which the rate was measured.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ..model.linalg import EPS, Vector
from ..store.record import Record

FIELDS = (
    "rate_predicted",
    "power_predicted",
    "exponent_predicted",
    "rate_from",
    "rate_to",
    "active_set_settled",
    "f_star",
)
GAP_ROUNDING = 100 * EPS  # of the size of f: a smaller gap may be noise, and cannot fix a height
MIN_POINTS = 6  # fewer cannot show a slope
MAX_POINTS = 5000  # more do not move the height
LATE = 0.4  # the share of the window that fixes the height; faster modes may linger before it
PEAKS = 0.98  # the quantile of the heights at which the line rests on an oscillation's peaks
# The line starts this many times earlier than the window, to show the run bending into it.
LEAD_IN, POWER_LAW_LEAD_IN = 3, 30
DEGREE_SLACK = 0.4  # a degree must be clearly nearer to one whole number than to the next
Window = NDArray[np.int_]


def slopes(columns: Mapping[str, Vector], run: Record, k: Vector) -> dict[str, Vector]:
    """`<quantity>_slope` at the iterations k, and NaN outside the stretch that it speaks of."""
    linear = run["rate_predicted"] > 0
    if not (linear or run["exponent_predicted"] > 0) or not run["rate_to"] > run["rate_from"]:
        return {}
    residual = "kkt" if "kkt" in columns else "grad_norm"
    found = {}
    for quantity in ("gap", "distance", residual) if linear else ("gap",):
        if f"{quantity}_predicted" in columns:
            continue
        window = _window(columns, quantity, run)
        if len(window) < MIN_POINTS:
            continue
        first, window = window[0], window[-max(int(LATE * len(window)), MIN_POINTS) :]
        logs = np.log(np.abs(columns[quantity][window]))
        degree = _degree(columns, quantity, residual, window) if linear else 1
        if not degree:
            continue
        height = np.quantile(logs - degree * _log_shape(run, window), PEAKS)
        # The prediction holds only on the final face.
        settled = min(np.nan_to_num(run["active_set_settled"]), first)
        start = max(first // (LEAD_IN if linear else POWER_LAW_LEAD_IN), settled)
        inside = (k >= max(start, 1)) & (k <= run["rate_to"])
        with np.errstate(over="ignore"):
            line = np.exp(height + degree * _log_shape(run, np.maximum(k, 1)))
        found[f"{quantity}_slope"] = np.where(inside, line, np.nan)
    return found


def _log_shape(run: Record, k: Vector | Window) -> Vector:
    if run["exponent_predicted"] > 0:
        return -run["exponent_predicted"] * np.log(k)
    return k * np.log(run["rate_predicted"]) - np.nan_to_num(run["power_predicted"]) * np.log(k)


def _window(columns: Mapping[str, Vector], quantity: str, run: Record) -> Window:
    """The measured window, or an earlier one if the gap is down to rounding by then."""
    values = np.abs(columns[quantity][: int(run["rate_to"]) + 1])
    floor = GAP_ROUNDING * np.fmax(values[0], abs(run["f_star"])) if quantity == "gap" else 0.0
    clear = 1 + np.flatnonzero(np.isfinite(values[1:]) & (values[1:] > floor))
    window = clear[clear >= run["rate_from"]]
    if len(window) < len(clear) // 4:
        window = clear[len(clear) // 2 :]
    return window[:: 1 + len(window) // MAX_POINTS]


def _degree(columns: Mapping[str, Vector], quantity: str, residual: str, window: Window) -> int:
    """The power of the error that the quantity follows, or 0 if the run shows none.

    The gap is the square of the error at a free minimum and along the active face, but linear in
    it across that face, which is how a dual method arrives. The run's own residual tells which,
    with no look at the prediction. It also shows a run that is heading somewhere other than x*.
    """
    if quantity == residual:
        return 1
    third = len(window) // 3
    with np.errstate(all="ignore"):
        own, reference = (
            np.log(np.abs(values[window[:third]]).max() / np.abs(values[window[-third:]]).max())
            for values in (columns[quantity], columns[residual])
        )
        shown = own / reference
    if quantity == "gap" and "infeasibility" in columns:
        return next((degree for degree in (1, 2) if abs(shown - degree) <= DEGREE_SLACK), 0)
    return (2 if quantity == "gap" else 1) if shown > DEGREE_SLACK else 0
