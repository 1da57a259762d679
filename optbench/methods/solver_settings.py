"""`method.settings.<key>`: an outside solver's own settings, checked before anything runs."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..support.config import Config
from ..support.errors import InputError, unknown_name
from ..support.parameters import convert

SECTION = "settings"
PREFIX = f"{SECTION}."


@dataclass(frozen=True)
class SolverSettings:
    """What one solver can be told.

    describe: gives the type of each setting, and may import the solver to find out.
    tolerances: the settings with which a user takes over its stopping test.
    limits: for stop.max_iter and stop.seconds, the settings that take their place.
    accepts: whether the solver takes these values, whose types are right.
    """

    describe: Callable[[], Mapping[str, object]]
    tolerances: Collection[str]
    limits: Mapping[str, Collection[str]] = field(default_factory=dict)
    accepts: Callable[[Config], bool] = lambda _: True

    @cached_property
    def types(self) -> Mapping[str, object]:
        return self.describe()

    def checked(self, solver: str, given: Config) -> Config:
        """In canonical form. A null leaves the setting as it would be without it."""
        for key in given.keys() - self.types.keys():
            known = [f"method.{PREFIX}{name}" for name in self.types]
            raise InputError(f"{solver}: {unknown_name('key', f'method.{PREFIX}{key}', known)}")
        values = {
            key: _converted(key, value, self.types[key])
            for key, value in sorted(given.items())
            if value is not None
        }
        if values and not self.accepts(values):
            alone = [key for key in values if not self.accepts({key: values[key]})]
            named = " ".join(f"method.{PREFIX}{key}={given[key]}" for key in alone or values)
            raise InputError(f"{solver} does not accept {named}")
        return values


def _converted(key: str, value: object, kind: object) -> object:
    value = value.item() if isinstance(value, np.generic) else value
    if kind is bool and isinstance(value, int) and value in (0, 1):  # as solvers' manuals write it
        return bool(value)
    if kind is str and isinstance(value, bool):  # YAML reads on and off so
        return "on" if value else "off"
    return convert(f"method.{PREFIX}{key}", value, kind)


def types_of(defaults: object) -> dict[str, object]:
    """Of the plain attributes of a solver's own object for settings."""
    found = {name: type(getattr(defaults, name)) for name in dir(defaults) if name[0] != "_"}
    return {name: kind for name, kind in found.items() if kind in (bool, int, float, str)}


def split_settings(parameters: Mapping[str, object]) -> tuple[Config, Config]:
    """A method's own parameters, and the settings among them: a mapping, dotted keys or both."""
    own = {key: value for key, value in parameters.items() if not key.startswith(PREFIX)}
    whole = own.pop(SECTION, None)
    if not isinstance(whole, Mapping | None):
        raise InputError(f"method.{SECTION} must be a mapping, such as {{rho:0.1}}, not {whole!r}")
    dotted = {k.removeprefix(PREFIX): v for k, v in parameters.items() if k.startswith(PREFIX)}
    return own, {str(key): value for key, value in (whole or {}).items()} | dotted
