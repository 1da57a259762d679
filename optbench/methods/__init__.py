"""The algorithms. Importing a module registers its methods."""

from . import barrier, conditional, ellipsoid, first_order, newton, outside, primal_dual, uzawa
from .registry import METHODS, Method

__all__ = [
    "METHODS",
    "Method",
    "barrier",
    "conditional",
    "ellipsoid",
    "first_order",
    "newton",
    "outside",
    "primal_dual",
    "uzawa",
]
