"""Spells out in a run's config the method that its adversary is hardest for.

The problem's own keys then say which function it is, so runs on different functions never share an
instance, and a stored config rebuilds the same one.
"""

from collections.abc import Callable

from ..engine.catalogue import PROBLEMS, names_source
from ..engine.door import step_with_settings
from ..methods import METHODS
from ..support.config import Config, option_defaults
from ..support.errors import unknown_name

Checker = Callable[[str, Config], Config]  # a method's option and keys -> all its keys


def aimed(values: Config, name: str, run: Config, checked_method: Checker) -> Config:
    """The problem's keys, completed from `run`, the rest of the run's config."""
    values = {key: value for key, value in values.items() if key != "name"}
    values = PROBLEMS[name].check(option_defaults("problem", name) | values)
    method, step, given = values["method"], values["step"], values["parameters"] or {}
    if method is None:
        own = {key.partition(".")[2]: run[key] for key in run if key.startswith("method.")}
        option, step = own.pop("name"), run["step"] if step is None else step
        if values["budget"] is None:
            values["budget"] = max(run["stop.max_iter"], values["k"])
    elif names_source(method):
        option, own = "python", {"source": method}
    elif isinstance(method, str) and method in METHODS:
        option, own = method, {}
    else:
        raise unknown_name("problem.method", method, METHODS)
    keys = checked_method(option, own | dict(given))
    method = keys.pop("source") if option == "python" else option
    parameters = {key: value for key, value in keys.items() if key != "name" and value is not None}
    step = step_with_settings("auto" if step is None else step, {})[0]
    return values | {"method": method, "step": step, "parameters": parameters or None}
