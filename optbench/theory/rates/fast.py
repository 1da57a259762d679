"""Recognises finite and superlinear convergence from the last few errors."""

import numpy as np

from ...model.linalg import Vector
from .rate import Rate

COLLAPSE = np.log(1e6)  # a drop in one step that no linear method makes
CALM = np.log(100)  # a smaller drop just before it gave no warning
# The last two drops of a superlinear run are at least these, and grow by at least this ratio.
LAST_DROP, PREVIOUS_DROP, SPEED_UP = np.log(30), np.log(3), 1.3


def faster_than_linear(clear: Vector, with_landing: Vector, floor: float) -> Rate | None:
    drops = -np.diff(np.log(np.maximum(with_landing[-6:], max(floor, 1e-300))))
    last = len(with_landing) - 1
    # One collapse that the step before gave no sign of; rounding may need a step to clear up.
    for back in (1, 2):
        if len(drops) >= back and drops[-back] > COLLAPSE:
            before = drops[-back - 1] if len(drops) > back else 0.0
            if before < min(CALM, drops[-back] / 4) and (back == 1 or len(clear) <= last):
                return Rate("finite", 0.0, first=0, last=last - back + 1)
    drops = -np.diff(np.log(np.maximum(clear[-4:], 1e-300)))
    accelerating = len(drops) >= 2 and drops[-1] > max(LAST_DROP, SPEED_UP * drops[-2])
    if accelerating and drops[-2] > PREVIOUS_DROP and (len(drops) < 3 or drops[-2] > drops[-3] > 0):
        order = float(drops[-1] / drops[-2])
        return Rate("superlinear", 0.0, order=order, first=len(clear) - 3, last=len(clear) - 1)
    return None
