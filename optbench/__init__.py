"""Sweep optimisation methods and hold every run against the theorems that apply."""

from importlib import import_module
from typing import Any

from .support.version import __version__ as __version__

# Loaded on first use, so that the command line and the workers start fast.
_PUBLIC = {
    "api.solving": ["make_problem", "solve"],
    "api.certifying": ["Certificate", "certify"],
    "model.problem": ["Problem", "Quadratic"],
    "model.constraints": ["Constraints", "Inequality", "Multipliers"],
    "model.sets": [
        "Affine",
        "Ball",
        "Box",
        "HalfSpace",
        "Hyperplane",
        "L1Ball",
        "Orthant",
        "Product",
        "Simplex",
    ],
    "model.penalties": ["Penalty"],
    "model.norms": ["ElasticNet", "GroupL2", "L1", "NonNegativeL1"],
    "model.finite_sum": ["FiniteSum"],
    "model.polyhedron": ["Polyhedron"],
    "model.oracle": ["Oracle"],
    "theory.facts": ["Facts"],
    "model.trace": ["Iterate", "Status"],
    "model.errors": ["Stalled", "Unsuitable"],
    "support.errors": ["InputError"],
    "theory.theorem": ["Hypothesis", "Theorem"],
    "user.declarations": ["claims", "implements"],
    "theory.rates": ["estimate_rate"],
    "engine.diagnostics": ["diagnose"],
    "engine.solution": ["Solution"],
    "api.results": ["Results", "load"],
    "api.sweeping": ["sweep"],
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'optbench' has no attribute '{name}'")
    return getattr(import_module(f".{_HOME[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
