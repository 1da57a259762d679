"""What users say about their own methods: the theorems they claim, and the method they mean."""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import partial, update_wrapper
from types import FunctionType, MethodType
from typing import Any, TypeVar

from ..methods import METHODS, Method
from ..model.errors import Unsuitable
from ..support.errors import InputError, unknown_name
from ..theory.facts import Facts, Unknown
from ..theory.theorem import Hypothesis, Theorem

Function = TypeVar("Function", bound=Callable[..., object])


def claims(*theorems: Theorem | str) -> Callable[[Function], Function]:
    """Attach theorems to your own method, to have every run of it audited against them.

    The name of one of optbench's methods stands for all of its theorems.
    """
    claimed = [theorem for entry in theorems for theorem in _theorems_in(entry)]

    def attach(function: Function) -> Function:
        marked = function if _holds_attributes(function) else _twin(function)
        return _marked(marked, "theorems", (*claimed, *declared(function, "theorems", ())))

    return attach


def implements(name: str) -> Callable[[Function], Function]:
    """Say that your own method is meant to be the one that optbench has under `name`.

    It inherits that method's theorems, step and parameters, and every run of it is compared with
    that method's, iterate by iterate. The function that you pass in is left as it was.
    """
    reference_named(name)
    return lambda function: _marked(_twin(function), "implements", name)


def reference_named(name: object) -> Method:
    if not isinstance(name, str):
        raise InputError(
            'implements takes the name of a method, as in implements("fista"), '
            f"not {type(name).__name__}"
        )
    if name not in METHODS:
        ours = (key for key, method in METHODS.items() if not method.outside)
        raise InputError(f"implements: {unknown_name('method', name, ours)}")
    if METHODS[name].outside:
        raise InputError(
            f"implements: {name} is another library's solver, whose iterates change with its "
            "version, so no code can be held to them"
        )
    return METHODS[name]


def declared(function: object, attribute: str, default: Any = None) -> Any:
    """What was said of a function also holds for a partial of it."""
    while isinstance(function, partial) and not hasattr(function, attribute):
        function = function.func
    return getattr(function, attribute, default)


def _theorems_in(entry: object) -> tuple[Theorem, ...]:
    if isinstance(entry, Theorem):
        return (entry,)
    if not isinstance(entry, str):
        raise InputError(
            'claims takes Theorems and names of methods, as in claims("fista"), '
            f"not {type(entry).__name__}"
        )
    if entry not in METHODS:
        raise InputError(f"claims: {unknown_name('method', entry, METHODS)}")
    # Its theorems take for granted that it skips the problems which it cannot solve.
    suits = Hypothesis(f"{entry} can take the problem", partial(_suits, entry))
    return tuple(replace(t, hypotheses=(*t.hypotheses, suits)) for t in METHODS[entry].theorems)


def _suits(name: str, run: Facts) -> bool:
    try:
        METHODS[name].require(run.problem)
    except Unsuitable as refusal:
        raise Unknown(str(refusal)) from None
    return True


def _holds_attributes(function: object) -> bool:
    """A bound method only shows those of its function, which all instances share."""
    return hasattr(function, "__dict__") and not isinstance(function, MethodType)


def _twin(function: Any) -> Any:
    """It acts as `function` does, and has attributes of its own."""
    if not callable(function):
        raise InputError(f"a method must be a function, not {type(function).__name__}")
    if isinstance(function, FunctionType):
        twin = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
        twin.__defaults__, twin.__kwdefaults__ = function.__defaults__, function.__kwdefaults__
        update_wrapper(twin, function)
        if not hasattr(function, "__wrapped__"):
            del vars(twin)["__wrapped__"]
        return twin
    if isinstance(function, partial):  # copy.copy would share its attributes
        bound = partial(function.func, *function.args, **function.keywords)
        vars(bound).update(vars(function))
        return bound
    return copy.copy(function) if _holds_attributes(function) else partial(function)


def _marked(function: Function, attribute: str, value: object) -> Function:
    if isinstance(function, type):
        setattr(function, attribute, value)
    else:  # also on a frozen dataclass
        vars(function)[attribute] = value
    return function
