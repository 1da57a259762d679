"""A run's method as code to be read. Runs that share a method, parameters and step share that."""

from collections.abc import Iterator
from functools import partial

from ..model.linalg import Vector
from ..model.oracle import Oracle
from ..theory.reading.probe import Code, Setting
from ..user.sandbox import confined, detached, fingerprint, is_own_code
from .setup import Recipe, Setup

REMEMBERED = 64

_codes: dict[object, Code] = {}


def code_of(setup: Setup) -> Code:
    """Call it before the run, which may change the variables that a user's method uses."""
    f, recipe = Oracle(setup.problem), setup.recipe
    flags = (f.has_constraints, f.is_quadratic, f.has_hessian, f.smooth_everywhere)
    setting = Setting(f.L, f.mu, setup.stop.max_iter, *flags, f.penalty is not None)
    key = (setting, fingerprint([recipe.function, dict(recipe.parameters)]), *recipe[2:])
    code = _codes.pop(key, None) or _new_code(recipe, setting, setup.method.stationary)
    _codes[key] = code
    if len(_codes) > REMEMBERED:
        del _codes[next(iter(_codes))]
    return code


def _new_code(recipe: Recipe, setting: Setting, stationary: bool) -> Code:
    rule = recipe.new_step_rule()
    unit = setting.L or (1 / rule if isinstance(rule, float) else 1.0)
    if is_own_code(recipe.function):
        return Code(
            recipe.started, setting, unit, stationary=stationary and isinstance(rule, float)
        )
    untouched = detached((recipe.function, dict(recipe.parameters)))

    def start(f: Oracle, x: Vector) -> Iterator[object]:
        function, parameters = detached(untouched)
        return recipe._replace(function=function, parameters=parameters).started(f, x)

    return Code(start, setting, unit, partial(confined, recipe.function))
