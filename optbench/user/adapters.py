"""Makes functions written by users safe to run beside the harness."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from ..methods.registry import RNG, SEARCHED, Method
from ..model.automatic import Automatic
from ..model.constraints import Inequality
from ..model.penalties import Penalty
from ..model.problem import Problem
from ..model.region import Region
from ..model.shapes import checked as checked_function
from ..model.structure import Kinked
from ..support.config import option_defaults
from ..support.errors import InputError, unknown_name
from ..support.parameters import checked
from ..theory.general import CERTIFICATES
from .declarations import declared, reference_named

_VARIADIC = (inspect.Parameter.VAR_KEYWORD, inspect.Parameter.VAR_POSITIONAL)


def guarded(problem: Problem) -> Problem:
    """The problem with functions that may change their argument, reuse a buffer or give lists."""
    if problem.trusted:
        return problem
    problem.check()
    dim, region, gap = problem.dim, problem.region, problem.gap
    if (rows := region.stated_constraints) is not None and not rows.linear:
        curved = [_safe_inequality(row, dim) for row in rows.nonlinear]
        vectors = [replace(v, jacobian=_fresh(v.jacobian, problem)) for v in rows.vectors]
        region = Region(region.stated_set, rows.with_curved(curved, vectors))
    gradient = _fresh(problem.gradient, problem)
    if not isinstance(gradient, Automatic):
        gradient = checked_function(gradient, "the gradient", dim)
    terms = problem.finite_sum
    return problem.amended(
        finite_sum=terms and terms.guarded(dim, problem.shape),
        penalty=problem.penalty and problem.penalty.guarded(dim),
        value=checked_function(problem.value, "the objective's value"),
        gradient=gradient,
        hessian=problem.hessian and checked_function(problem.hessian, "the Hessian", dim, dim),
        gap=gap and checked_function(gap, "the gap"),
        region=region,
    )


def _safe_inequality(row: Inequality, dim: int) -> Inequality:
    return replace(
        row,
        value=checked_function(row.value, "a constraint's value"),
        gradient=checked_function(row.gradient, "a constraint's gradient", dim),
        hessian=checked_function(row.hessian, "a constraint's Hessian", dim, dim)
        if row.hessian
        else None,
    )


def _fresh(derivative: Callable[..., Any], problem: Problem) -> Callable[..., Any]:
    """An automatic one chooses anew, so that no run depends on those before it."""
    if not isinstance(derivative, Automatic):
        return derivative
    return replace(derivative, x0=problem.x0, box=problem.region.box)


class MethodSignature:
    """`function(f, x)` or `function(f, x, step)`, with any further parameters by keyword."""

    def __init__(self, function: Callable[..., object], name: str) -> None:
        self._name = name
        every = list(inspect.signature(function).parameters.values()) if callable(function) else []
        if len(every) < 2 and not any(p.kind is p.VAR_POSITIONAL for p in every):
            raise InputError(f"{name} must be a function of (f, x) or (f, x, step)")
        every[2:] = [p for p in every[2:] if p.name != RNG]
        self.takes_step = [p.name for p in every[2:3]] == ["step"]
        self.takes_any = any(p.kind is p.VAR_KEYWORD for p in every)
        self.parameters = [p for p in every[2 + self.takes_step :] if p.kind not in _VARIADIC]

    def completed(self, given: Mapping[str, object], also: Iterable[str] = ()) -> dict[str, object]:
        """The given parameters and the defaults of the others. The keys `also` are allowed too."""
        if RNG in given:
            raise InputError(f"{RNG} is optbench's to give; `repeat` picks its random numbers")
        names = [*(parameter.name for parameter in self.parameters), *also]
        for key in () if self.takes_any else given.keys() - set(names):
            raise unknown_name("key", f"method.{key}", (f"method.{name}" for name in names))
        values = {p.name: p.default for p in self.parameters} | dict(given)
        for key, value in values.items():
            if value is inspect.Parameter.empty:
                raise InputError(f"{self._name} needs a value for method.{key}")
        return values


def user_method(
    function: Callable[..., object], given: Mapping[str, object]
) -> tuple[Method, dict[str, object]]:
    """The method and all its parameters.

    The function's optional attributes are `theorems`, `implements`, and `auto`, the step that
    `step=auto` means. The key `implements` in `given` wins over the attribute.
    """
    signature = MethodSignature(function, getattr(function, "__name__", "the method"))
    given = dict(given)
    if (name := given.pop("implements", None)) is None:
        name = declared(function, "implements")
    reference = None if name is None else reference_named(name)
    inherited = reference.theorems if reference else ()
    theorems = (*CERTIFICATES, *inherited, *declared(function, "theorems", ()))
    method = Method(
        "python",
        function,
        handles=(Penalty, Kinked),  # whether it heeds a penalty shows in its run
        steps=SEARCHED if signature.takes_step else (),
        auto=str(getattr(function, "auto", "1/L")) if signature.takes_step else "auto",
        theorems=tuple({(t.name, id(t.bound)): t for t in theorems}.values()),
    )
    if reference is None:
        return method, signature.completed(given)
    defaults = {p.name: p.default for p in signature.parameters if p.default is not p.empty}
    shared = reference_parameters(reference, defaults | given)
    taken = {parameter.name for parameter in signature.parameters}
    taken |= {key for key, value in shared.items() if signature.takes_any and value is not None}
    withheld = (shared.keys() - taken) | (set() if signature.takes_step else {"step"})
    method = _inheriting(replace(method, withheld=frozenset(withheld)), reference)
    return method, signature.completed(given | shared, also=shared)


def reference_parameters(reference: Method, values: Mapping[str, object]) -> dict[str, object]:
    """Those of `values` that the reference takes, checked, and its defaults for the rest."""
    types = reference.parameter_types
    chosen = {key: values[key] for key in types if values.get(key) is not None}
    return checked("method", option_defaults("method", reference.name) | chosen, types)


def _inheriting(method: Method, reference: Method) -> Method:
    if reference.steps:
        auto = str(getattr(method.function, "auto", reference.auto))
        method = replace(method, steps=reference.steps, auto=auto)
    return replace(
        method,
        reference=reference,
        needs=reference.needs,
        handles=reference.handles,
        constants=reference.constants,
        local_rate=reference.local_rate,
        predict=reference.predict,
        named_steps=reference.named_steps,
        stand_in=reference.stand_in,
        means=reference.means,
    )
