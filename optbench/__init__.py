"""Sweep optimisation methods and hold every run against the theorems that apply."""

from importlib import import_module
from typing import Any

# Loaded on first use, so that the command line and the workers start fast.
_PUBLIC = {
    "library": ["make_problem", "solve"],
    "model.problem": ["Problem", "Quadratic"],
    "model.constraints": ["Constraints", "Inequality", "Multipliers"],
    "model.sets": ["Affine", "Ball", "Box", "HalfSpace", "Hyperplane", "L1Ball", "Orthant",
                   "Product", "Simplex"],
    "model.polyhedron": ["Polyhedron"],
    "model.trace": ["Iterate", "Status"],
    "model.errors": ["InputError", "Stalled", "Unsuitable"],
    "theory.theorem": ["Hypothesis", "Theorem", "claims"],
    "theory.rates": ["estimate_rate"],
    "engine.diagnostics": ["diagnose"],
    "engine.solution": ["Solution"],
    "store.results": ["Results", "load"],
    "sweeps.command": ["sweep"],
}  # fmt: skip
_HOME = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = sorted(_HOME)
__version__ = "0.1.0"


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'optbench' has no attribute '{name}'")
    return getattr(import_module(f".{_HOME[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
