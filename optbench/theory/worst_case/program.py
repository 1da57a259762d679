"""Performance estimation as a semidefinite program (Taylor, Hendrickx and Glineur 2017).

The variables are the Gram matrix of a layout's unknowns, the values of h and of any penalty, and
the quantity.
"""

from copy import copy
from itertools import permutations, product

import numpy as np

from ...model.linalg import Rows, Vector, row_dots
from ...support.semidefinite import triangle
from .layout import SMALLEST, Layout
from .question import Question
from .witness import Interpolant


class Program:
    """Maximise the last variable, subject to rows @ variables <= sides and Gram >= 0.

    `unit` times the optimum is the worst case.
    """

    def __init__(self, layout: Layout, question: Question) -> None:
        self._layout = layout
        measured = layout.iterates[list(question.iterations)]
        valued = [*measured] * (question.measure != "distance")
        for point in valued + [layout.start] * bool(question.on_gap):
            layout.sample(point)
            if layout.penalised:
                layout.touch(point)
        self.order = layout.used
        self._sizes = [each.size for each in layout.samples] + [t.size for t in layout.touches]
        # Clarabel takes the upper triangle by columns.
        self._columns, self._rows, self._packing = triangle(self.order)
        self._width = len(self._packing) + len(self._sizes) + 1

        start = question.on_distance * self._dot(layout.start, layout.start)
        if question.on_gap:
            start = start + question.on_gap * self._measure("gap", layout.start)
        targets = np.array([-self._measure(question.measure, point) for point in measured])
        size = max(np.abs(targets).max(axis=1).min(), SMALLEST**2)
        targets[:, -1] = size
        self.unit = size / np.abs(start).max()
        rows = np.array(
            [start, *targets, *self._interpolation(), *self._convex_set(), *self._penalty()]
        )
        largest = np.abs(rows).max(axis=1)
        self.rows: Rows = rows[largest > 0] / largest[largest > 0, None]
        self.sides: Vector = np.append(1.0, np.zeros(len(self.rows) - 1))
        self._leave_out(np.zeros(self.order, bool))

    def with_free_tilt(self) -> "Program":
        """The limit in which the tilt is as long as it likes, if its length is in no inequality.

        It has the same supremum, which it attains even where no problem of the class does.
        """
        tilt, freed = self._layout.tilt, copy(self)
        if not tilt.any() or self.rows[:, self._dot(tilt, tilt) != 0].any():
            return self
        freed._leave_out(tilt[: self.order] != 0)
        return freed

    def _leave_out(self, free: np.ndarray) -> None:
        """These unknowns leave the cone, so that their products with the others are free."""
        self.placed = np.flatnonzero(~free)
        self.in_cone = np.zeros(self._width, bool)
        self.in_cone[: len(self._packing)] = ~(free[self._rows] | free[self._columns])

    def _dot(self, first: Vector, second: Vector) -> Vector:
        i, j, row = self._rows, self._columns, np.zeros(self._width)
        row[: len(i)] = (first[i] * second[j] + first[j] * second[i]) * self._packing / 2
        return row

    def _value(self, index: int) -> Vector:
        row = np.zeros(self._width)
        row[len(self._packing) + index] = self._sizes[index]
        return row

    def _measure(self, measure: str, x: Vector) -> Vector:
        layout = self._layout
        if measure == "distance":
            return self._dot(x, x)
        if measure == "grad_norm":
            return self._dot(layout.gradient(x), layout.gradient(x))
        curved = (1 - layout.ratio) * self._value(layout.sample(x))
        if layout.penalised:
            curved = curved + self._value(len(layout.samples) + layout.touch(x))
        return curved + self._dot(layout.ratio * x / 2 + layout.tilt, x)

    def _interpolation(self) -> list[Vector]:
        origin = np.zeros_like(self._layout.start)
        data = [(s.point, s.slope, self._value(i)) for i, s in enumerate(self._layout.samples)]
        data.append((origin, origin, np.zeros(self._width)))
        return [
            h_y - h_x + self._dot(v, x - y) + self._dot(u - v, u - v) / 2
            for (x, u, h_x), (y, v, h_y) in permutations(data, 2)
        ]

    def _convex_set(self) -> list[Vector]:
        layout = self._layout
        if not layout.constrained:
            return []
        origin = np.zeros_like(layout.start)
        pairs = product([*layout.walls, (origin, -layout.tilt)], [*layout.feasible, origin])
        return [self._dot(normal, inside - point) for (point, normal), inside in pairs]

    def _penalty(self) -> list[Vector]:
        """It lies above its tangents."""
        layout, origin = self._layout, np.zeros_like(self._layout.start)
        data = [
            (touch.point, touch.slope, self._value(index))
            for index, touch in enumerate(layout.touches, len(layout.samples))
        ]
        data.append((origin, origin, np.zeros(self._width)))
        return [
            at_y - at_x + self._dot(slope, x - y)
            for (x, _, at_x), (y, slope, at_y) in permutations(data, 2)
            if slope is not None
        ]

    def stretch(self, variables: Vector) -> Vector:
        """Units for the variables in which that solution has no large entry."""
        squares = np.ones(self.order)
        squares[self.placed] = np.maximum(np.diag(self.gram(variables)), 1.0)
        lengths = 2.0 ** np.round(np.log2(squares) / 2)  # so that rounding changes no cache key
        others = np.maximum(np.abs(variables[len(self._packing) :]), 1.0)
        products = lengths[self._rows] * lengths[self._columns]
        return np.append(products, 2.0 ** np.round(np.log2(others)))

    def gram(self, packed: Vector) -> Rows:
        return self._products(packed)[np.ix_(self.placed, self.placed)]

    def _products(self, packed: Vector) -> Rows:
        matrix = np.zeros((self.order, self.order))
        entries = packed[: len(self._packing)] / self._packing
        matrix[self._rows, self._columns] = matrix[self._columns, self._rows] = entries
        return matrix

    def interpolant(self, variables: Vector, negligible: float) -> Interpolant:
        """It leaves out directions in which the Gram matrix is below `negligible`."""
        layout = self._layout
        sizes, axes = np.linalg.eigh(self._products(variables))
        kept = np.flatnonzero(sizes > negligible)[::-1]
        unknowns = axes[:, kept] * np.sqrt(sizes[kept])

        def located(vectors: list[Vector]) -> Rows:
            return np.reshape(vectors, (-1, len(layout.start)))[:, : self.order] @ unknowns

        start, tilt = located([layout.start, layout.tilt])
        values, count = variables[len(self._packing) : -1] * self._sizes, len(layout.samples)
        planes = None
        if layout.penalised:
            sloped = [
                index for index, touch in enumerate(layout.touches) if touch.slope is not None
            ]
            slopes = located([touch.slope for touch in layout.touches if touch.slope is not None])
            points = located([layout.touches[index].point for index in sloped])
            planes = slopes, row_dots(slopes, points) - values[count:][sloped]
        return Interpolant(
            start=start,
            points=located([sample.point for sample in layout.samples]),
            slopes=located([sample.slope for sample in layout.samples]),
            values=values[:count],
            tilt=tilt,
            feasible=located(layout.feasible if layout.constrained else []),
            normals=located([normal for _, normal in layout.walls]),
            planes=planes,
        )
