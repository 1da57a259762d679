"""Reads the `bounds` and `constraints` of `scipy.optimize.minimize`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..support.errors import InputError, unknown_name
from .automatic import Automatic
from .constraints import Constraints
from .linalg import Matrix, Vector, stack
from .numbers import real_array, real_matrix
from .sets import Box
from .shapes import Checked, Shaped
from .vector_constraint import VectorConstraint

SCHEMES = ("2-point", "3-point", "cs")
DICT_KEYS = ("type", "fun", "jac", "args")


def is_given(name: str, derivative: object) -> bool:
    """False for each of SciPy's ways to ask for an approximation."""
    from scipy.optimize import HessianUpdateStrategy

    if derivative is None or derivative is False or isinstance(derivative, HessianUpdateStrategy):
        return False
    if isinstance(derivative, str) and derivative in SCHEMES:
        return False
    if not callable(derivative):
        found = repr(derivative) if isinstance(derivative, str) else type(derivative).__name__
        raise InputError(f"{name} must be a function or one of {', '.join(SCHEMES)}, not {found}")
    return True


def box_of(bounds: Any, dim: int) -> Box | None:
    if bounds is None:
        return None
    if hasattr(bounds, "lb"):
        lower, upper = bounds.lb, bounds.ub
    else:
        try:
            pairs = np.array(bounds if hasattr(bounds, "shape") else list(bounds), object)
        except (TypeError, ValueError):
            pairs = np.empty(1)
        if not pairs.size:
            return None
        if pairs.ndim < 2 or pairs.shape[-1] != 2:
            raise InputError("bounds must be a Bounds, or a pair (min, max) for each variable")
        lower, upper = pairs[..., 0], pairs[..., 1]
    lower, upper = _sides(lower, upper, dim, "the bounds", "x0")
    return Box(lower, upper) if np.isfinite([lower, upper]).any() else None


def _sides(lower: Any, upper: Any, count: int, name: str, owner: str) -> tuple[Vector, Vector]:
    sides = []
    for given, missing in ((lower, -np.inf), (upper, np.inf)):
        entries = np.array(given, object).ravel()
        side = real_array(name, [missing if entry is None else entry for entry in entries]).ravel()
        if len(side) not in (1, count):
            raise InputError(f"{name} have {len(side)} entries, but {owner} has {count}")
        if np.isnan(side).any():
            raise InputError(f"one of {name} is NaN; write None or np.inf for no bound")
        sides.append(np.resize(side, count))
    low, high = sides
    if ((low > high) | (low == np.inf) | (high == -np.inf)).any():
        raise InputError(f"nothing lies within {name}: a lower one is above its upper one")
    return low, high


def constraints_of(
    given: Any, start: Vector, shape: tuple[int, ...], box: Box | None, convex: bool
) -> Constraints | None:
    from scipy.optimize import LinearConstraint, NonlinearConstraint

    if given is None or isinstance(given, Constraints):
        return given
    single = isinstance(given, Mapping | str) or not hasattr(given, "__iter__")
    dim, linear, curved = len(start), [], []
    inside = start if box is None else box.project(start)
    for index, entry in enumerate([given] if single else given):
        name = f"constraint {index}"
        if isinstance(entry, LinearConstraint):
            linear.append(_linear(entry, dim, name))
        elif isinstance(entry, NonlinearConstraint):
            parts = (entry.fun, entry.jac, entry.hess, entry.lb, entry.ub, ())
            curved.append(_curved(_Stated(*parts), inside, box, shape, name, convex))
        elif isinstance(entry, Mapping):
            curved.append(_curved(_from_dict(entry, name), inside, box, shape, name, convex))
        else:
            raise InputError(
                f"{name} must be a dict, a LinearConstraint or a NonlinearConstraint, "
                f"not {type(entry).__name__}"
            )
    rows = Constraints(
        dim,
        G=stack([part.G for part in linear]) if linear else None,
        h=np.concatenate([[], *(part.h for part in linear)]),
        A=stack([part.A for part in linear]) if linear else None,
        b=np.concatenate([[], *(part.b for part in linear)]),
        vectors=[part for part in curved if len(part.sides) or len(part.fixed)],
    )
    return rows if rows.inequalities or rows.equalities else None


def _linear(given: Any, dim: int, name: str) -> Constraints:
    rows: Matrix = real_matrix(f"the matrix of {name}", given.A)
    if rows.shape[1] != dim:
        raise InputError(f"{name} has {rows.shape[1]} columns, but x0 has {dim} entries")
    lower, upper = _sides(given.lb, given.ub, rows.shape[0], f"the sides of {name}", "its matrix")
    fixed = np.flatnonzero(lower == upper)
    low, high = (np.flatnonzero(np.isfinite(side) & (lower != upper)) for side in (lower, upper))
    G, h = stack([-rows[low], rows[high]]), np.append(-lower[low], upper[high])
    return Constraints(dim, G=G, h=h, A=rows[fixed], b=lower[fixed])


@dataclass
class _Stated:
    """lower <= fun(x, *args) <= upper."""

    fun: Any
    jac: Any
    hess: Any
    lower: Any
    upper: Any
    args: tuple[object, ...]


def _from_dict(given: Mapping[str, Any], name: str) -> _Stated:
    for key in given.keys() - set(DICT_KEYS):
        raise InputError(f"{name}: {unknown_name('key', str(key), DICT_KEYS)}")
    kind, args = str(given.get("type")).lower(), given.get("args", ())
    if kind not in ("eq", "ineq"):
        raise InputError(f"the type of {name} must be 'eq' or 'ineq', not {given.get('type')!r}")
    # Unlike the objective's, SciPy unpacks these from any sequence.
    args = tuple(args) if isinstance(args, tuple | list) or np.ndim(args) else (args,)
    upper = 0.0 if kind == "eq" else np.inf
    return _Stated(given.get("fun"), given.get("jac"), None, 0.0, upper, args)


def _curved(
    given: _Stated, x: Vector, box: Box | None, shape: tuple[int, ...], name: str, convex: bool
) -> VectorConstraint:
    if not callable(given.fun):
        raise InputError(f"{name} needs a function as its fun")
    fun, dim = Shaped(given.fun, shape, given.args), len(x)
    with np.errstate(all="ignore"):
        count = real_array(f"the value of {name}", fun(x)).size
    lower, upper = _sides(given.lower, given.upper, count, f"the sides of {name}", "its value")
    value, hessian = Checked(fun, f"the value of {name}", (count,), "that at x0"), None
    if is_given(f"the jac of {name}", given.jac):
        jac = Shaped(given.jac, shape, given.args)
        jacobian: Callable[[Vector], Matrix] = Checked(jac, f"the jac of {name}", (count, dim))
    else:
        jacobian = Automatic(value, x, box)
    if is_given(f"the hess of {name}", given.hess):
        hessian = Checked(Shaped(given.hess, shape), f"the hess of {name}", (dim, dim))
    return VectorConstraint(dim, value, jacobian, lower, upper, hessian, convex)
