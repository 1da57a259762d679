"""The algorithms, a file for each. Every file here is imported, which registers its method."""

from importlib import import_module
from pkgutil import walk_packages

from .registry import METHODS, Method, shipped_theorems

for _module in walk_packages(__path__, f"{__name__}."):
    import_module(_module.name)

__all__ = ["METHODS", "Method", "shipped_theorems"]
