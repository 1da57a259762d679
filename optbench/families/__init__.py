"""Builds Problems. Importing a module registers its families."""

from . import (
    cutest,
    equations,
    files,
    kinked,
    least_squares,
    mgh,
    planted,
    programs,
    quadratics,
    smooth,
)
from .registry import FAMILIES, Family

__all__ = [
    "FAMILIES",
    "Family",
    "cutest",
    "equations",
    "files",
    "kinked",
    "least_squares",
    "mgh",
    "planted",
    "programs",
    "quadratics",
    "smooth",
]
