"""Checks config values against the annotations of a function's keyword-only parameters."""

import inspect
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from numbers import Real
from types import NoneType, UnionType
from typing import TYPE_CHECKING, Annotated, Any, Literal, Union, get_args, get_origin

from .errors import InputError, unknown_name

if TYPE_CHECKING:
    from .config import Config, ConfigValue


@dataclass(frozen=True)
class Limit:
    holds: Callable[[float], bool]
    text: str


def at_least(lowest: float) -> Limit:
    return Limit(lambda value: value >= lowest, f"at least {lowest:,}")


def at_most(highest: float) -> Limit:
    return Limit(lambda value: value <= highest, f"at most {highest:,}")


Positive = Annotated[float, Limit(lambda value: value > 0, "positive")]
NonNegative = Annotated[float, at_least(0)]
Share = Annotated[float, at_least(0), at_most(1)]
Fraction = Annotated[float, Limit(lambda value: 0 < value < 1, "strictly between 0 and 1")]
Count = Annotated[int, at_least(0)]


@cache
def parameters_of(function: Callable[..., object]) -> dict[str, object]:
    """Name -> annotation."""
    parameters = inspect.signature(function).parameters.values()
    return {p.name: p.annotation for p in parameters if p.kind is p.KEYWORD_ONLY}


def checked(section: str, values: Mapping[str, object], types: Mapping[str, object]) -> "Config":
    """The values in canonical form, so that 10 and 10.0 name the same run."""
    for key in values.keys() - types.keys():
        raise unknown_name("key", f"{section}.{key}", [f"{section}.{name}" for name in types])
    for key in types.keys() - values.keys():
        raise InputError(f"{section}.{key} is missing")
    return {key: convert(f"{section}.{key}", values[key], types[key]) for key in types}


def convert(key: str, value: object, annotation: object) -> "ConfigValue":
    origin, arguments = get_origin(annotation), get_args(annotation)
    if annotation is Any:
        return value
    if origin in (Union, UnionType):
        if value is None and NoneType in arguments:
            return None
        first, *others = (argument for argument in arguments if argument is not NoneType)
        try:
            return convert(key, value, first)
        except InputError:
            for other in others:
                with suppress(InputError):
                    return convert(key, value, other)
            raise
    if value is None:
        raise InputError(f"{key} needs a value")
    if origin is Annotated:
        result = convert(key, value, arguments[0])
        for limit in arguments[1:]:
            if not limit.holds(result):
                raise InputError(f"{key} must be {limit.text}, not {value}")
        return result
    if origin is Literal:
        if value not in arguments:
            raise unknown_name(key, value, arguments)
        return value
    if origin is list:
        if hasattr(value, "tolist"):
            value = value.tolist()
        if not isinstance(value, list | tuple):
            raise InputError(f"{key} must be a list such as [1,2], not {value!r}")
        return [convert(f"each entry of {key}", entry, arguments[0]) for entry in value]
    assert isinstance(annotation, type)
    return _scalar(key, value, annotation)


def _scalar(key: str, value: object, kind: type) -> bool | str | float:
    if kind is bool:
        if not isinstance(value, bool):
            raise InputError(f"{key} must be true or false, not {value!r}")
        return value
    if kind is str:
        if isinstance(value, list | dict):
            raise InputError(f"{key} must be text, not {value!r}")
        return str(value)
    if isinstance(value, str):  # quoted, or with Fortran's exponent
        with suppress(ValueError):
            value = float(value.lower().replace("d", "e"))
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{key} must be a finite number, not {value!r}")
    if kind is int and value != math.floor(value):
        raise InputError(f"{key} must be a whole number, not {value}")
    return kind(value)
