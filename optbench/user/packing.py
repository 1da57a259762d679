"""Pickles what a user has in memory, so that a worker runs that and not what a file now says."""

import functools
import io
import random
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from importlib import import_module
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from ..methods import METHODS
from ..model.statement import Statement
from ..theory.theorem import Hypothesis, Theorem
from .sandbox import is_own_code
from .sources import is_users

PROTOCOL = 4  # with 5, NumPy reduces an array to a buffer that only the pickler can read
_CACHED_FUNCTION = type(functools.cache(len))
# `from numpy.random import randn` binds the global generator. A copy would ignore the run's seed.
_GLOBAL_GENERATORS = {
    id(np.random.mtrand._rand): ("numpy.random.mtrand", "_rand"),
    id(random._inst): ("random", "_inst"),
}


def is_users_module(module: object) -> bool:
    """Whether its code has to travel. Installed libraries are imported by the worker."""
    if not isinstance(module, ModuleType):
        return False
    known = vars(module)
    if known.get("__name__") == "__main__" or sys.modules.get(known.get("__name__", "")) is None:
        return True
    if isinstance(file := known.get("__file__"), str):
        return file.endswith(".py") and is_users(file)
    return any(map(is_users, known.get("__path__") or ()))  # a folder without __init__.py


def is_imported(value: FunctionType | type) -> bool:
    """Whether a worker finds this very function or class by its name, in a library."""
    module = sys.modules.get(value.__module__ or "")
    if module is None or is_users_module(module):
        return False
    found: object = module
    for name in value.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is value


def reduction(value: Any) -> tuple[Any, ...] | None:
    """How to rebuild what pickle would refuse, or would send with caches that are no part of it."""
    if place := _GLOBAL_GENERATORS.get(id(value)):
        return _constant_of, place
    if isinstance(value, ModuleType) and is_users_module(value):
        content = {key: entry for key, entry in vars(value).items() if not key.startswith("__")}
        return ModuleType, (value.__name__,), dict(sorted(content.items()))
    if isinstance(value, _CACHED_FUNCTION) and not is_imported(value):  # type: ignore[arg-type]
        return _cached, (value.__wrapped__, value.cache_parameters())
    if isinstance(value, cached_property):
        return cached_property, (value.func,), {"attrname": value.attrname}
    if caches := _caches(value):
        state = {key: entry for key, entry in vars(value).items() if key not in caches}
        return _blank, (type(value),), state
    return None


def _caches(value: object) -> set[str]:
    """The attributes in which optbench's own classes remember what they have worked out."""
    return {"_derived"} if isinstance(value, Statement) else _cached_properties(type(value))  # type: ignore[arg-type]


@functools.lru_cache(maxsize=256)
def _cached_properties(kind: type) -> set[str]:
    members = {name: entry for base in kind.__mro__[::-1] for name, entry in vars(base).items()}
    return {
        name
        for name, entry in members.items()
        if isinstance(entry, cached_property) and is_own_code(entry.func)
    }


def _blank(kind: type) -> object:
    return object.__new__(kind)


def _cached(function: Callable[..., object], settings: dict[str, Any]) -> object:
    return functools.lru_cache(**settings)(function)


def _theorem_of(method: str, position: int) -> Theorem:
    return METHODS[method].theorems[position]


def _bound_of(method: str, position: int) -> object:
    return _theorem_of(method, position).bound


def _constant_of(module: str, name: str) -> object:
    return getattr(import_module(module), name)


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, protocol=PROTOCOL)
        # The audit knows these by identity, so a copy would count as one more theorem.
        self._shipped: dict[int, tuple[Any, ...]] = {
            id(value): (_constant_of, (name, key))
            for name, module in list(sys.modules.items())
            if name.startswith(("optbench.theory.", "optbench.methods."))
            for key, value in vars(module).items()
            if isinstance(value, Theorem | Hypothesis)
        }
        for name, method in METHODS.items():
            for position, theorem in enumerate(method.theorems):
                self._shipped[id(theorem)] = _theorem_of, (name, position)
                # `claims("gd")` holds amended copies, which are known by their bounds.
                self._shipped[id(theorem.bound)] = _bound_of, (name, position)

    def reducer_override(self, value: object) -> Any:
        return self._shipped.get(id(value)) or reduction(value) or super().reducer_override(value)


@contextmanager
def _users_modules_by_value() -> Iterator[None]:
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [
        module
        for name, module in list(sys.modules.items())
        if name not in registered and is_users_module(module) and module.__name__ == name
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def packed(value: object) -> bytes:
    """For a worker to read at once. A pickle is never stored, and never part of a run's id."""
    file = io.BytesIO()
    with _users_modules_by_value():
        _Pickler(file).dump(value)
    return file.getvalue()
