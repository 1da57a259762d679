"""What can be asked about a method's worst case, and the form of the answer."""

from typing import NamedTuple

import numpy as np

from .witness import Witness

# The quantities that have a worst case, and the power of each that is linear in the program.
POWERS = {"gap": 1, "best_gap": 1, "distance": 2, "grad_norm": 2, "best_grad_norm": 2}
ACCURACY = 1e-5  # a value is given only if its two sides agree to this share of it


class Question(NamedTuple):
    """The largest quantity^power at k, among starts with on_distance R^2 + on_gap D_0 = 1."""

    k: int
    quantity: str = "gap"
    on_distance: float = 1.0
    on_gap: float = 0.0

    @property
    def measure(self) -> str:
        return self.quantity.removeprefix("best_")

    @property
    def iterations(self) -> range:
        """Those over which the quantity is the least value of `measure`."""
        spans = {"best_gap": range(self.k + 1), "best_grad_norm": range(self.k)}
        return spans.get(self.quantity, range(self.k, self.k + 1))


class Worst(NamedTuple):
    """The worst case lies between `attained`, by a run on `witness`, and `upper`."""

    upper: float = np.nan
    attained: float = np.nan
    witness: Witness | None = None

    @property
    def value(self) -> float:
        """NaN unless the two sides agree."""
        if self.upper == np.inf:
            return np.inf
        agree = abs(self.upper - self.attained) <= ACCURACY * self.upper
        return self.attained if agree else np.nan
