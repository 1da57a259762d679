"""Hands out a file's arrays by their role, each checked, and keeps count of what was not used."""

import math
import re
from collections import Counter
from difflib import get_close_matches

import numpy as np
from scipy import sparse

from ...model.linalg import Matrix, Vector, dense, is_sparse
from ...support.errors import FileError
from .array_names import ROLES, leaf, name_arrays
from .stored import Stored, Unreadable, is_numeric, shape_of

# What a null stands for on each side that may be absent.
ABSENT = dict.fromkeys(("l", "h_l", "lower"), -np.inf) | dict.fromkeys(("u", "h", "upper"), np.inf)
_SIZES = ("n", "m")  # they only repeat the shapes, so they earn no note


class Arrays:
    def __init__(self, stored: Stored) -> None:
        self.stored, self.naming = stored, name_arrays(stored)
        self.taken: set[str] = set()

    def __contains__(self, role: str) -> bool:
        return role in self.naming.names

    def mentions(self, role: str) -> bool:
        return role in self or role in self.naming.empty

    def name(self, role: str, even_empty: bool = False) -> str:
        return self.naming.names.get(role, self.naming.empty.get(role, "") if even_empty else "")

    def take(self, role: str) -> str:
        self.taken.add(role)
        return self.name(role)

    def recast(self, roles: dict[str, str]) -> None:
        self.naming.names = {roles.get(role, role): n for role, n in self.naming.names.items()}

    def error(self, role: str, message: str) -> FileError:
        return self.stored.error(self.name(role), message)

    def numbers(self, name: str, null: Vector | float | None = None) -> Matrix:
        """As floats. They must be finite, unless there is a value for `null` to stand for."""
        value, label = self.stored.values[name], name or "the array"
        if isinstance(value, Unreadable):
            raise self.stored.error(name, f"{label} {value.reason}")
        if isinstance(value, str):
            raise self.stored.error(name, f"{label} cannot be read: {value[:40]!r} is not a number")
        if value.dtype.kind not in "biuf":
            raise self.stored.error(name, f"{label} must hold real numbers")
        self.stored.require_sound(name, value)
        if np.ma.isMaskedArray(value):
            value = np.where(np.ma.getmaskarray(value), np.nan if null is None else null, value)
        value = value.astype(float)
        entries = value.data if is_sparse(value) else value
        if np.isnan(entries).any() or (null is None and np.isinf(entries).any()):
            raise self.stored.error(name, f"{label} has a missing (NaN) or infinite value")
        return value

    def word(self, role: str) -> str:
        value = self.stored.values[self.take(role)]
        return (
            value.strip().lower() if isinstance(value, str) else f"{self.vector(role, 1, 0)[0]:g}"
        )

    def count_variables(self, hessian: str, linear: str) -> int:
        shape = self.numbers(self.name(hessian if hessian in self else linear)).shape
        n = max(shape, default=1)
        if hessian in self and math.prod(shape) != n * n:
            raise self.error(hessian, f"{self.name(hessian)} is {_written(shape)}, not square")
        return n

    def vector(self, role: str, size: int, default: float) -> Vector:
        if role not in self:
            return np.full(size, default)
        name = self.take(role)
        value = self.numbers(name, ABSENT.get(role))
        count = math.prod(value.shape)
        if count != max(value.shape, default=1):
            raise self.error(role, f"{name} is {_written(value.shape)}, but must be a vector")
        entries = dense(value).ravel()
        is_scalar = count == 1 and not (self.stored.typed and value.ndim)
        if count != size and not (is_scalar and (role in ABSENT or not entries[0])):
            raise self.error(role, f"{name} has {count} entries, but {size} are needed")
        if role in ABSENT and (entries == -ABSENT[role]).any():
            raise self.error(role, f"{name} is infinite on the wrong side")
        return np.broadcast_to(entries, size).copy()

    def matrix(self, role: str, n: int, transposed: bool = False) -> Matrix:
        value = self.numbers(name := self.take(role))
        shape = value.shape
        if len(shape) < 2 or (n > 1 and shape in ((n, 1), (1, n))):  # one row, however it lies
            value = value.reshape(-1, n) if math.prod(shape) == n or n == 1 else value
        elif transposed:
            value = value.T
        if value.ndim != 2 or value.shape[1] != n:
            raise self.error(role, f"{name} is {_written(shape)}, but there are {n} variables")
        return sparse.csr_array(value)

    def pairs(self, role: str, n: int) -> tuple[Vector, Vector]:
        """SciPy's bounds: one (lower, upper) for all variables, or one for each."""
        name = self.take(role)
        value = self.stored.values[name]
        if is_numeric(value) and shape_of(value) not in ((2,), (1, 2), (n, 2)):
            raise self.error(role, f"{name} must be one pair (lower, upper), or {n} pairs")
        table = dense(self.numbers(name, np.array([-np.inf, np.inf])))
        low, high = np.broadcast_to(table, (n, 2)).T.copy()
        if (low == np.inf).any() or (high == -np.inf).any():
            raise self.error(role, f"{name} is infinite on the wrong side")
        return low, high

    def refuse_unknown(self, n: int) -> None:
        """Whatever has the shape of a constant, a term, a bound or a constraint."""
        values = self.stored.values
        fitting = {
            n,
            *(size for name in self.naming.names.values() for size in shape_of(values[name])),
        }
        fitting -= {1}
        # Vectors of one length may be the triplets of a matrix.
        counts = Counter(math.prod(shape_of(values[name])) for name in self.naming.unknown)

        def may_matter(name: str) -> bool:
            value = values[name]
            if isinstance(value, str):
                return bool(re.search(r"[<>=]|^(true|[LUEGSDF ]+)$", value.replace("True", "true")))
            count = math.prod(shape_of(value))
            fits = count == 1 or count % n == 0 or fitting & set(shape_of(value))
            return bool(self.stored.typed or fits or counts[count] > 1)

        self._refuse([name for name in self.naming.unknown if may_matter(name)], "unknown key")

    def refuse_leftovers(self) -> None:
        names = self.naming.names
        left = [name for role, name in names.items() if role not in self.taken | {"meq"}]
        self._refuse(left, "the other names leave no place for")

    def _refuse(self, names: list[str], cause: str) -> None:
        if not names:
            return
        first = names[0]
        nearest = [role for role in get_close_matches(leaf(first), ROLES, 1) if role != leaf(first)]
        guess = f" (did you mean '{nearest[0]}'?)" if nearest else ""
        listed = ",".join(names[:12]) + (",..." if len(names) > 12 else "")
        raise self.stored.error(
            first,
            f"{cause} '{first}'{guess}, which could be part of the problem; say what it is with "
            f"problem.rename=[{first}:NAME], or leave it out with problem.drop=[{listed}]",
        )

    def note_of_unused(self) -> list[str]:
        names = [n for n in self.naming.asides + self.naming.unknown if leaf(n) not in _SIZES]
        listed = ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")
        return [f"arrays not used: {listed}"] if names else []


def _written(shape: tuple[int, ...]) -> str:
    return " x ".join(map(str, shape)) or "one number"
