"""The penalties that ship: the l1 norm and its relatives."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..support.errors import InputError
from .linalg import Rows, Vector, norm
from .numbers import real_array
from .penalties import Penalty

Weight = float | Vector  # one for all, or one each


def _weight(name: str, given: ArrayLike) -> Weight:
    weights = real_array(name, given)
    if not weights.size or not (np.isfinite(weights) & (weights >= 0)).all():
        raise InputError(f"{name} must be finite and not negative, not {given!r}")
    return weights.item() if weights.size == 1 else weights.ravel()


def _check_count(weight: Weight, count: int, things: str) -> None:
    if np.ndim(weight) and np.size(weight) != count:
        raise InputError(f"the penalty has {np.size(weight)} weights for {count} {things}")


def _shrunk(x: Vector, threshold: Weight) -> Vector:
    return x - np.minimum(np.maximum(x, -threshold), threshold)


def _signs(points: Rows, weight: Weight) -> NDArray[np.int8]:
    return np.where(weight > 0, (points > 0) * 1 - (points < 0), 1).astype(np.int8)


class _Norm(Penalty):
    """Its formula works on many points at once, and for a difference of two values."""

    def value(self, x: Vector) -> float:
        return float(self.values(np.ravel(x)[None])[0])

    def values(self, points: Rows) -> Vector:
        return self.rises(points, np.zeros(points.shape[1]))

    def project(self, x: Vector) -> Vector:
        return x

    def projections(self, points: Rows) -> Rows:
        return points


@dataclass(frozen=True, eq=False)
class L1(_Norm, shipped=True):
    """weight ||x||_1. With a weight for each coordinate, a 0 leaves that one free."""

    weight: Weight
    separable = True

    def __post_init__(self) -> None:
        vars(self)["weight"] = _weight("the penalty's weight", self.weight)

    def check(self, dim: int) -> None:
        _check_count(self.weight, dim, "variables")

    def rises(self, points: Rows, base: Vector) -> Vector:
        return (self.weight * (np.abs(points) - np.abs(base))).sum(axis=1)

    def prox(self, x: Vector, t: float) -> Vector:
        return _shrunk(x, t * self.weight)

    def subgradient(self, x: Vector) -> Vector:
        return self.weight * np.sign(x)

    def steepest(self, dim: int, radii: Vector) -> float:
        return norm(self.weight * np.ones(dim))

    def pattern(self, points: Rows) -> NDArray[np.int8]:
        return _signs(points, self.weight)

    def scaled(self, factor: float) -> Self:
        return replace(self, weight=factor * self.weight)


@dataclass(frozen=True, eq=False)
class NonNegativeL1(L1, shipped=True):
    """weight sum(x) where x >= 0, and infinite elsewhere."""

    def value(self, x: Vector) -> float:
        return np.inf if (np.asarray(x) < 0).any() else super().value(x)

    def prox(self, x: Vector, t: float) -> Vector:
        return np.maximum(np.subtract(x, t * self.weight), 0.0)

    def project(self, x: Vector) -> Vector:
        return np.maximum(x, 0.0)

    def projections(self, points: Rows) -> Rows:
        return np.maximum(points, 0.0)

    def subgradient(self, x: Vector) -> Vector:
        return self.weight * np.ones(len(x))

    def pattern(self, points: Rows) -> NDArray[np.int8]:
        return (points > 0).astype(np.int8)


@dataclass(frozen=True, eq=False)
class ElasticNet(_Norm, shipped=True):
    """l1 ||x||_1 + l2 ||x||^2/2. Either weight may be one for each coordinate."""

    l1: Weight
    l2: Weight
    separable = True

    def __post_init__(self) -> None:
        vars(self).update(
            l1=_weight("the penalty's l1", self.l1), l2=_weight("the penalty's l2", self.l2)
        )

    def check(self, dim: int) -> None:
        for weight in (self.l1, self.l2):
            _check_count(weight, dim, "variables")

    def rises(self, points: Rows, base: Vector) -> Vector:
        squares = self.l2 * (points - base) * (points + base) / 2
        return (self.l1 * (np.abs(points) - np.abs(base)) + squares).sum(axis=1)

    def prox(self, x: Vector, t: float) -> Vector:
        return _shrunk(x, t * self.l1) / (1 + t * self.l2)

    def subgradient(self, x: Vector) -> Vector:
        return self.l1 * np.sign(x) + self.l2 * x

    def steepest(self, dim: int, radii: Vector) -> Vector:
        return norm(self.l1 * np.ones(dim)) + np.max(self.l2) * radii

    def pattern(self, points: Rows) -> NDArray[np.int8]:
        return _signs(points, self.l1)

    def scaled(self, factor: float) -> Self:
        return replace(self, l1=factor * self.l1, l2=factor * self.l2)


@dataclass(frozen=True, eq=False)
class GroupL2(_Norm, shipped=True):
    """weight times the sum of the groups' Euclidean norms. Each group may have its own weight.

    groups: lists of indices that do not overlap, as in [[0, 1], [2, 3, 4]]. A coordinate that is
        in no group is free.
    """

    weight: Weight
    groups: Iterable[Iterable[int]]

    def __post_init__(self) -> None:
        groups = _index_lists(self.groups)
        sizes = np.array([len(group) for group in groups])
        self._members: NDArray[np.int_]  # group after group
        self._starts: NDArray[np.int_]
        self._sizes: NDArray[np.int_]
        vars(self).update(
            weight=_weight("the penalty's weight", self.weight),
            groups=groups,
            _members=np.concatenate(groups),
            _starts=np.cumsum(sizes) - sizes,
            _sizes=sizes,
        )
        _check_count(self.weight, len(groups), "groups")
        if (counts := np.unique(self._members, return_counts=True))[1].max() > 1:
            shared = counts[0][counts[1].argmax()]
            raise InputError(f"groups must not overlap, but the index {shared} occurs twice")

    def check(self, dim: int) -> None:
        if (last := self._members.max()) >= dim:
            raise InputError(f"a group has the index {last}, but x0 has only {dim} entries")

    def _sums(self, entries: Rows) -> Rows:
        return np.add.reduceat(entries[..., self._members], self._starts, axis=-1)

    def _spread(self, each: Rows, shape: tuple[int, ...], free: float) -> Rows:
        """A number for each group, as one for each coordinate."""
        spread = np.full(shape, free)
        spread[..., self._members] = np.repeat(each, self._sizes, axis=-1)
        return spread

    def rises(self, points: Rows, base: Vector) -> Vector:
        both = np.sqrt(self._sums(points**2)) + np.sqrt(self._sums(base**2))
        squares = self._sums((points - base) * (points + base))
        return (self.weight * squares / np.where(both > 0, both, 1.0)).sum(axis=1)

    def prox(self, x: Vector, t: float) -> Vector:
        lengths = np.sqrt(self._sums(np.square(x)))
        kept = np.maximum(lengths - t * self.weight, 0.0) / np.where(lengths > 0, lengths, 1.0)
        return x * self._spread(kept, np.shape(x), free=1.0)

    def subgradient(self, x: Vector) -> Vector:
        lengths = np.sqrt(self._sums(x**2))
        return x * self._spread(self.weight / np.where(lengths > 0, lengths, 1.0), x.shape, 0.0)

    def steepest(self, dim: int, radii: Vector) -> float:
        return norm(self.weight * np.ones(len(self._sizes)))

    def pattern(self, points: Rows) -> NDArray[np.int8]:
        moving = (self._sums(np.abs(points)) > 0) | (self.weight == 0)
        return self._spread(moving, points.shape, free=1.0).astype(np.int8)

    def scaled(self, factor: float) -> Self:
        return replace(self, weight=factor * self.weight)


def _index_lists(groups: Iterable[Iterable[int]]) -> tuple[tuple[int, ...], ...]:
    try:
        lists = [np.array(list(group)) for group in groups]
    except (TypeError, ValueError):
        lists = []
    if not lists or not all(g.ndim == 1 and g.dtype.kind in "iu" and g.min() >= 0 for g in lists):
        raise InputError(
            "groups must be lists of indices from 0, none of them empty, as in [[0, 1], [2, 3, 4]]"
        )
    return tuple(tuple(group.tolist()) for group in lists)
