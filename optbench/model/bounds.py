"""Linear constraints as PIQP and HiGHS take them, with the bounds on variables set apart."""

import numpy as np

from .constraints import Constraints
from .linalg import Vector


class Bounds:
    """Gx <= h as low <= x <= high, and the rows `G`, `h` that are left."""

    def __init__(self, rows: Constraints) -> None:
        from scipy import sparse

        G = sparse.csr_array(rows.G, copy=True)
        G.eliminate_zeros()
        single = np.flatnonzero(np.diff(G.indptr) == 1)
        columns, entries = G.indices[G.indptr[single]], G.data[G.indptr[single]]
        # Each side of a variable takes one row; a second bound there stays a row.
        first = np.unique(2 * columns + (entries > 0), return_index=True)[1]
        self._taken, self._columns, self._entries = single[first], columns[first], entries[first]
        self._left = np.ones(len(rows.h), bool)
        self._left[self._taken] = False
        self.G, self.h = G[self._left], rows.h[self._left]
        self.low, self.high = np.full(rows.dim, -np.inf), np.full(rows.dim, np.inf)
        limits, upper = rows.h[self._taken] / self._entries, self._entries > 0
        self.high[self._columns[upper]] = limits[upper]
        self.low[self._columns[~upper]] = limits[~upper]

    def multipliers(self, of_rows: Vector, of_low: Vector, of_high: Vector) -> Vector:
        """Those of the inequalities as they were given."""
        weights = np.empty(len(self._left))
        weights[self._left] = of_rows
        own = np.where(self._entries > 0, of_high[self._columns], of_low[self._columns])
        weights[self._taken] = own / np.abs(self._entries)
        return weights
