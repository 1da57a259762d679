"""Turns the `method=` and `problem=` arguments of `optbench.sweep` into options with names."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import partial
from itertools import count
from typing import TypeAlias

from ..model.problem import Problem
from ..store.labels import own_name
from ..support.errors import InputError
from ..user.parcels import Parcel, wrapped
from ..user.sources import passed_source

_Method: TypeAlias = Callable[..., object]
_Problem: TypeAlias = Callable[..., Problem] | Problem
Methods: TypeAlias = _Method | str | Sequence[_Method | str] | Mapping[str, _Method]
Problems: TypeAlias = _Problem | str | Sequence[_Problem | str] | Mapping[str, _Problem]
EXPECTED = {
    "method": "a generator function of (f, x)",
    "problem": "an optbench.Problem, or a function that returns one",
}


def options_for(group: str, given: object, taken: Collection[str]) -> dict[str, Parcel | None]:
    """Name -> parcel, or None where it is the name of one of the options `taken`."""
    options: dict[str, Parcel | None] = {}
    for wanted, value in _entries(group, given):
        if isinstance(value, str) and not isinstance(given, Mapping):
            options[value] = None
            continue
        if not (callable(value) or (group == "problem" and isinstance(value, Problem))):
            raise InputError(f"{group}= takes {EXPECTED[group]}, not {type(value).__name__}")
        if not (isinstance(wanted, str) and wanted.strip() and wanted.isprintable()):
            raise InputError(f"the name of a {group} must be text on one line, not {wanted!r}")
        if "${" in wanted:
            raise InputError(f"the name of a {group} cannot hold a ${{reference}}: {wanted}")
        wanted = own_name(wanted, taken)
        numbered = (wanted if n == 1 else f"{wanted}#{n}" for n in count(1))
        name = next(name for name in numbered if name not in options)
        options[name] = wrapped(value, passed_source(group, name))
    if not options:
        raise InputError(f"{group}= is empty")
    return options


def _entries(group: str, given: object) -> Iterator[tuple[object, object]]:
    if isinstance(given, Mapping):
        yield from given.items()
        return
    listed = given if isinstance(given, list | tuple) else [given]
    for value in {id(value): value for value in listed}.values():
        yield _name_of(group, value), value


def _name_of(group: str, value: object) -> str:
    while isinstance(value, partial) and not hasattr(value, "__name__"):
        value = value.func
    if type(value) is Problem:
        return group
    return str(getattr(value, "__name__", type(value).__name__)).strip("<>")
