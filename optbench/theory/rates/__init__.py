"""Measures how fast a sequence of errors falls. docs/rates.md describes the method."""

from .estimate import estimate_rate
from .rate import Rate

__all__ = ["Rate", "estimate_rate"]
