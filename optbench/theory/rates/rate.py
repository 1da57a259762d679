"""What a measurement of a rate says."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


@dataclass(frozen=True)
class Rate:
    """`low` and `high` bracket the factor or, in the sublinear regime, the exponent.

    `power` is the p of an envelope k^-p factor^k, so a double root has -1. It is NaN where the
    errors were fitted without one.
    """

    regime: str = "none"
    factor: float = np.nan
    exponent: float = np.nan
    order: float = np.nan
    low: float = np.nan
    high: float = np.nan
    first: int | None = None
    last: int | None = None
    power: float = np.nan


class Reading(NamedTuple):
    """One model's log(factor), give or take `doubt`, from the errors from `first` on."""

    slope: float
    doubt: float
    first: int
    power: float = np.nan
