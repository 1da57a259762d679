"""A prediction is data, like a theorem. Unlike one, it is compared with a run and never judged."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...model.linalg import Vector
from ..reading.recurrence import Roots

NIL = 1e-6  # a factor below this is a zero that rounding has moved


class Modes(NamedTuple):
    """The parts of the error near x*, each with its own root."""

    roots: Roots
    sizes: Callable[[Vector], Vector] | None = None  # of each part, at a point
    # How far the problem around a point is from its model at x*, as a share.
    drift: Callable[[Vector], float] | None = None

    def __reduce__(self) -> tuple[type, tuple[Roots]]:
        """A solution can be pickled, though its problem may not be."""
        return Modes, (self.roots,)


@dataclass(frozen=True)
class Prediction:
    """The regimes and their figures are those of a measured `Rate`.

    power: the error goes as k^-power factor^k, so a double root has -1.
    source: how it was derived or, in the regime `none`, why there is no prediction.
    curves: whole columns of the trace, where they are known exactly.
    on_face: it holds only once the active set has settled.
    onset: the iteration by which a power law has surely taken over.
    step_model: the factor at other steps, as `StepModel` writes it.
    """

    regime: str = "none"
    factor: float = np.nan
    exponent: float = np.nan
    order: float = np.nan
    power: float = np.nan
    source: str = ""
    modes: Modes | None = field(default=None, repr=False)
    curves: dict[str, Vector] = field(default_factory=dict, repr=False)
    on_face: bool = False
    onset: float = 20_000
    step_model: str = field(default="", repr=False)


def collapse(source: str, exactly: bool, on_face: bool = False) -> Prediction:
    """The linear term of the error vanishes. Where the model is exact, no other is left."""
    regime, order = ("finite", np.nan) if exactly else ("superlinear", 2.0)
    return Prediction(regime, 0.0, order=order, source=source, on_face=on_face)


def from_modes(modes: Modes, source: str, exactly: bool, on_face: bool) -> Prediction:
    """The slowest mode decides."""
    factors, powers, _ = modes.roots
    if not len(factors) or factors.max() < NIL:
        return collapse(source, exactly, on_face)
    factor = float(factors.max())
    power = float(powers[factors >= factor * (1 - 1e-12)].min())
    if factor == 1 and power > 0:
        return Prediction(
            "sublinear", exponent=2 * power, source=source, modes=modes, on_face=on_face
        )
    return Prediction(
        "linear", factor, power=power + 0.0, source=source, modes=modes, on_face=on_face
    )
