"""Builds Problems. Importing a module registers its families."""

from . import equations, files, mgh, programs, quadratics, smooth
from .registry import FAMILIES, Family

__all__ = ["FAMILIES", "Family", "equations", "files", "mgh", "programs", "quadratics", "smooth"]
