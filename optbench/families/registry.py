"""A family is a function from a random generator and parameters to a Problem."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias, TypeVar

import numpy as np

from ..model.constraints import Multipliers
from ..model.linalg import DENSE_LIMIT, EPS
from ..model.problem import Problem, Quadratic
from ..model.structure import Kinked, Rescaled
from ..support.config import Config
from ..support.errors import InputError
from ..support.parameters import Positive, at_least, at_most, checked, parameters_of

Function = TypeVar("Function", bound=Callable[..., Problem])
Settings: TypeAlias = Config

Dimension = Annotated[int, at_least(1), at_most(DENSE_LIMIT)]
Condition = Annotated[float, at_least(1), at_most(1e15)]

COMMON = {"x0": list[float] | None, "scale": Positive, "shift": float}


@dataclass(frozen=True)
class Selection:
    """Keys whose values may choose many problems at once, as a glob does."""

    keys: tuple[str, ...]
    members: Callable[[Settings], list[Settings]]  # those keys' values for each one problem


@dataclass(frozen=True)
class Family:
    name: str
    function: Callable[..., Problem]
    # Checks parameters against each other and fills in those that follow from others.
    settle: Callable[[Settings], Settings] | None = None
    dimension: Callable[[Settings], int | None] = lambda settings: settings.get("dim")
    scalable: bool = True
    selection: Selection | None = None
    # What else a run's id depends on, such as the text of a problem in another package.
    fingerprint: Callable[[Settings], str | None] = lambda settings: None
    self_contained: bool = True  # it needs neither a file nor an extra, so glob() includes it

    @property
    def summary(self) -> str:
        return (self.function.__doc__ or "").strip().partition("\n")[0]

    @property
    def types(self) -> dict[str, object]:
        common = COMMON if self.scalable else {"x0": COMMON["x0"]}
        return {**parameters_of(self.function), **common}

    def check(self, values: Mapping[str, object]) -> Settings:
        """Validate without building, which may be slow."""
        settings = checked("problem", values, self.types)
        if self.settle is not None:
            settings = self.settle(settings)
        check_start(settings["x0"], self.dimension(settings))
        return settings

    def build(self, settings: Settings, seed: int) -> Problem:
        own = {key: settings[key] for key in parameters_of(self.function)}
        problem = started_at(self.function(np.random.default_rng(seed), **own), settings["x0"])
        scale, shift = settings.get("scale", 1.0), settings.get("shift", 0.0)
        problem = problem if (scale, shift) == (1, 0) else rescaled(problem, scale, shift)
        problem.trusted = True
        return problem


FAMILIES: dict[str, Family] = {}


def family(name: str, **traits: Any) -> Callable[[Function], Function]:
    def register(function: Function) -> Function:
        FAMILIES[name] = Family(name, function, **traits)
        return function

    return register


def check_start(x0: list[float] | None, dim: int | None) -> None:
    if x0 is not None and dim is not None and len(x0) != dim:
        raise InputError(f"problem.x0 has {len(x0)} entries, but the problem has dimension {dim}")


def started_at(problem: Problem, x0: list[float] | None) -> Problem:
    check_start(x0, problem.dim)
    return problem if x0 is None else problem.amended(x0=x0)


def rescaled(p: Problem, scale: float, shift: float) -> Problem:
    """The problem with objective scale f + shift. Its gap is still computed without the shift."""

    def times(number: float | None) -> float | None:
        return None if number is None else scale * number

    kinked = p.part(Kinked)
    changes: dict[str, object] = {
        "structure": (*p.structure, Rescaled(scale)),
        "penalty": p.penalty and p.penalty.scaled(scale),
        "finite_sum": p.finite_sum and p.finite_sum.scaled(scale),
        "L": times(p.L),
        "G": kinked and scale * kinked.G,
        "mu": times(p.mu),
        "hessian_lipschitz": times(p.hessian_lipschitz),
        "f_star": None if p.f_star is None else scale * p.f_star + shift,
        "f_star_error": scale * (p.f_star_error + 16 * EPS * abs(p.f_star or 0.0)),
        "multiplier_error": scale * p.multiplier_error,
        "active_curvature": p.active_curvature and tuple(scale * c for c in p.active_curvature),
        "multipliers": p.multipliers and Multipliers(*(scale * part for part in p.multipliers)),
    }
    if (q := p.quadratic) is not None:
        new = Quadratic(scale * q.Q, q.centre, scale * q.slope, scale * q.constant + shift)
        return p.amended(
            value=new.value,
            gradient=new.gradient,
            hessian=lambda x: new.Q,
            quadratic=new,
            **changes,
        )
    hessian, f_star = p.hessian, p.f_star
    return p.amended(
        value=lambda x: scale * p.value(x) + shift,
        gradient=lambda x: scale * p.gradient(x),
        hessian=(lambda x: scale * hessian(x)) if hessian else None,
        gap=None if f_star is None else lambda x: scale * (p.objective(x) - f_star),
        **changes,
    )
