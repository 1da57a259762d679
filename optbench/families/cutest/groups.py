"""Evaluates a problem's groups, of which CUTEst's objectives and constraints are made.

Group i is g_i(a_i'x - b_i + sum of w_ie e(x)) / s_i, where each element e reads a few variables.
The elements and the g_i are S2MPJ's. Its own sums over them parse Python and slice a sparse
matrix for every group, which takes many times longer than the functions do.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...model.linalg import Matrix, Vector

DENSE_UP_TO = 40_000  # entries, below which a sparse matrix costs more than it saves
Indices = NDArray[np.intp]


def _entry(native: Any, table: str, index: int, default: Any) -> Any:
    """S2MPJ leaves out a table, its end, or an entry, wherever the default holds."""
    entries = getattr(native, table, ())
    return default if index >= len(entries) or entries[index] is None else entries[index]


def _joined(parts: Sequence[Any], kind: type = float) -> Any:
    return np.concatenate([np.ravel(part) for part in parts] or [np.zeros(0)]).astype(kind)


def _matrix(entries: Vector, rows: Indices, columns: Indices, shape: tuple[int, int]) -> Matrix:
    """Entries in one place add up."""
    if (size := shape[0] * shape[1]) <= DENSE_UP_TO:
        return _sums(rows * shape[1] + columns, entries, size).reshape(shape)
    return sparse.csr_array((entries, (rows, columns)), shape)


def _sums(places: Indices, entries: Vector, size: int) -> Vector:
    return np.bincount(places, entries, size).astype(float, copy=False)


class Groups:
    """Some groups of one problem, as a function from x to a value for each."""

    def __init__(self, native: Any, numbers: Iterable[int]) -> None:
        native.getglobs()
        groups = [int(number) for number in numbers]
        self._native, self.dim, self.count = native, int(native.n), len(groups)
        self._constants = _joined([_entry(native, "gconst", group, 0.0) for group in groups])
        scales = _joined([_entry(native, "gscale", group, 1.0) for group in groups])
        self._scales = np.where(np.abs(scales) > 1e-15, scales, 1.0)  # 0 stands for "none"
        kinds = [_entry(native, "grftype", group, "TRIVIAL") for group in groups]
        self._outer = [
            (row, getattr(native, kind), group)
            for row, (kind, group) in enumerate(zip(kinds, groups, strict=True))
            if kind != "TRIVIAL"
        ]
        self._read_elements(groups)
        linear = sparse.coo_array(getattr(native, "A", (0, 0))).copy()
        linear.resize((max([linear.shape[0], *(group + 1 for group in groups)]), self.dim))
        self._linear = linear.tocsr()[np.array(groups, np.intp)].tocoo()
        lengths = np.array([len(self._elements[e][2]) for e in self._used], np.intp)
        self._rows = np.append(self._linear.row, np.repeat(self._users, lengths)).astype(np.intp)
        read = [self._elements[element][2] for element in self._used]
        self._columns = _joined([self._linear.col, *read], np.intp)
        self._entry_weights = np.repeat(self._weights, lengths)
        self._latest: tuple[bytes, int, list[Any]] = (b"", 0, [])

    def _read_elements(self, groups: list[int]) -> None:
        """An element that several groups use is evaluated once."""
        native = self._native
        places: dict[int, int] = {}
        users, used, weights = [], [], []
        for row, group in enumerate(groups):
            own = _entry(native, "grelw", group, None)
            for position, element in enumerate(_entry(native, "grelt", group, ())):
                users.append(row)
                used.append(places.setdefault(int(element), len(places)))
                weights.append(1.0 if own is None else own[position])
        self._users, self._used = np.array(users, np.intp), np.array(used, np.intp)
        self._weights = _joined(weights)
        self._elements = [
            (getattr(native, native.elftype[e]), e, np.array(native.elvar[e], np.intp))
            for e in places
        ]

    @property
    def is_linear(self) -> NDArray[np.bool_]:
        linear = np.ones(self.count, bool)
        linear[[*self._users, *(row for row, _, _ in self._outer)]] = False
        return linear

    def values(self, x: Vector) -> Vector:
        return self._evaluated(x, 1)[0][0].copy()

    def jacobian(self, x: Vector) -> Matrix:
        return _matrix(self._entries(x), self._rows, self._columns, (self.count, self.dim))

    def gradient_of_sum(self, x: Vector) -> Vector:
        return _sums(self._columns, self._entries(x), self.dim)

    def hessian(self, x: Vector, weights: Vector) -> Matrix:
        """Of the weighted sum of the groups."""
        (_, slopes, bends), inner, hessians = self._evaluated(x, 3)
        shares = self._weights * (weights * slopes)[self._users]
        shares = _sums(self._used, shares, len(self._elements))
        read = [variables for _, _, variables in self._elements]
        of_elements = _matrix(
            _joined([share * H for share, H in zip(shares, hessians, strict=True)]),
            _joined([np.repeat(variables, len(variables)) for variables in read], np.intp),
            _joined([np.tile(variables, len(variables)) for variables in read], np.intp),
            (self.dim, self.dim),
        )
        if not self._outer:
            return of_elements
        shape = (self.count, self.dim)
        plain = _matrix(inner, self._rows, self._columns, shape)
        bent = _matrix(inner * (weights * bends)[self._rows], self._rows, self._columns, shape)
        return of_elements + plain.T @ bent

    def _entries(self, x: Vector) -> Vector:
        outer, inner, _ = self._evaluated(x, 2)
        return inner * outer[1][self._rows]

    def _evaluated(self, x: Vector, order: int) -> list[Any]:
        """The g_i with `order` - 1 derivatives, their arguments' Jacobian, the elements' Hessians.

        A method and the harness often ask at the same point, so the latest answer is kept.
        """
        x = np.asarray(x, float)
        if self._latest[0] != x.tobytes() or self._latest[1] < order:
            with np.errstate(all="ignore"):
                self._latest = (x.tobytes(), order, self._evaluate(x, order))
        return self._latest[2]

    def _evaluate(self, x: Vector, order: int) -> list[Any]:
        column, linear = x.reshape(-1, 1), self._linear
        found = [
            self._call(function, order, column[variables], index)
            for function, index, variables in self._elements
        ]
        of_elements = np.array([_number(outputs[0]) for outputs in found])
        arguments = _sums(linear.row, linear.data * x[linear.col], self.count) - self._constants
        arguments += _sums(self._users, self._weights * of_elements[self._used], self.count)
        outer = np.array([arguments, np.ones(self.count), np.zeros(self.count)])[:order]
        for row, function, group in self._outer:
            outer[:, row] = [_number(v) for v in self._call(function, order, arguments[row], group)]
        inner = None
        if order > 1:
            gradients = _joined([found[element][1] for element in self._used])
            inner = np.append(linear.data, self._entry_weights * gradients)
        return [outer / self._scales, inner, [outputs[-1] for outputs in found]]

    def _call(self, function: Callable[..., Any], order: int, point: Any, index: int) -> Any:
        """Overflow is NaN, from which a line search can step back. Any other error is raised."""
        try:
            outputs = function(self._native, order, point, index)
        except ArithmeticError:
            return [np.full((np.size(point),) * rank, np.nan) for rank in range(order)]
        return (outputs,) if order == 1 else outputs


def _number(value: Any) -> float:
    """Python's own floats turn complex where NumPy's turn NaN."""
    value = value.item() if isinstance(value, np.ndarray) else value
    return np.nan if isinstance(value, complex) else value
