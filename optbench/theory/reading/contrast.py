"""The first coefficient in which two linear methods differ, in a textbook's terms.

With d = x_k - x_(k-1), the step from x_k is read as

    x_(k+1) = x_k + momentum d - step g(x_k + ahead d)
"""

from typing import NamedTuple

import numpy as np

from ...model.linalg import Rows, Vector, largest
from .coefficients import LINEAR, read_coefficients
from .probe import Code, Unreadable

LEAST, MOST = 6, 400  # iterations to read: enough to see a pattern, and a table that stays small


class _Table(NamedTuple):
    """Row j of `queries` is where the gradient that gives iterate j + 1 is taken."""

    queries: Rows
    iterates: Rows

    def along_last_step(self, vector: Vector, j: int) -> float | None:
        """The multiple of x_j - x_(j-1) that `vector` is, if it is one."""
        last = self.iterates[j] - self.iterates[max(j - 1, 0)]
        share = float(vector @ last / (last @ last)) if last.any() else 0.0
        if not _same(vector, share * last):
            return None
        return 0.0 if abs(share) < LINEAR else share

    def step(self, j: int) -> float:
        return 0.0 - float(self.iterates[j + 1, j + 1])

    def momentum(self, j: int) -> float | None:
        move = self.iterates[j + 1] - self.iterates[j]
        move[j + 1] = 0.0
        return self.along_last_step(move, j)

    def ahead(self, j: int) -> float | None:
        return self.along_last_step(self.queries[j] - self.iterates[j], j)


def contrast(code: Code, reference: Code, k: int, name: str) -> str:
    """What makes x_k differ from that of the reference, called `name`. Raises Unreadable."""
    if not 0 < k <= MOST:
        return ""
    ours, theirs = (_table(each, max(k + 2, LEAST)) for each in (code, reference))
    steps = min(len(ours.queries), len(theirs.queries))
    ours, theirs = (
        _Table(t.queries[:steps, : steps + 1], t.iterates[: steps + 1, : steps + 1])
        for t in (ours, theirs)
    )
    for j in range(min(k, steps)):
        if _same(ours.iterates[j + 1], theirs.iterates[j + 1]):
            if not _same(ours.queries[j], theirs.queries[j]):
                return f"at k = {j} {_gradient_point(ours, theirs, j, name)}"
        elif steps > j + 1 and _same(ours.queries, theirs.queries):
            if _same(ours.iterates[:-1], theirs.queries):
                return (
                    f"at k = {j + 1} it yields the look-ahead point, where the gradient is taken, "
                    f"and {name} yields the point after the gradient step"
                )
            return f"at k = {j + 1} it takes the gradients of {name}, but yields another point"
        else:
            return f"at k = {j} {'; '.join(_slips(ours, theirs, j, name, code))}"
    return ""


def apart(first: float, second: float) -> tuple[str, str]:
    """Two numbers with as few digits as show how they differ, and at least two."""
    for digits in range(2, 17):
        texts = f"{first:.{digits}g}", f"{second:.{digits}g}"
        if abs(float(texts[0]) - float(texts[1]) - (first - second)) < abs(first - second) / 4:
            break
    return texts


def _table(code: Code, iterations: int) -> _Table:
    found = read_coefficients(code, False, iterations)
    # A gradient that is only logged, or tested against a tolerance, moves nothing.
    used = np.flatnonzero(found.iterates[:, 1:].any(axis=0))
    columns = np.append(0, used + 1)
    table = _Table(found.queries[used][:, columns], found.iterates[:, columns])
    if len(used) != len(table.iterates) - 1 or np.triu(table.iterates, 1).any():
        raise Unreadable("it does not use one new gradient for each iterate")
    return table


def _same(ours: np.ndarray, theirs: np.ndarray) -> bool:
    return largest(ours - theirs) <= LINEAR * max(largest(theirs), 1.0)


def _slips(ours: _Table, theirs: _Table, j: int, name: str, code: Code) -> list[str]:
    slips = []
    if abs(ours.step(j) - theirs.step(j)) > LINEAR * abs(theirs.step(j)):
        per, unit = ("/L", 1.0) if code.setting.L else ("", code.unit)
        mine, due = apart(ours.step(j) / unit, theirs.step(j) / unit)
        uphill = ", so it goes up the gradient" if ours.step(j) < 0 else ""
        slips.append(f"the step is {mine}{per}, and {name}'s is {due}{per}{uphill}")
    momenta = ours.momentum(j), theirs.momentum(j)
    if abs((weight := ours.iterates[j + 1, 0]) - 1) > LINEAR:
        return [
            *slips,
            f"x0 has the weight {apart(weight, 1)[0]}, not 1, as when a previous point starts at "
            "0 and not at x0",
        ]
    if momenta[0] is None or momenta[1] is None:
        if not _same(ours.iterates[j + 1, : j + 1], theirs.iterates[j + 1, : j + 1]):
            slips.append(f"the earlier gradients have other weights than in {name}")
    elif abs(momenta[0] - momenta[1]) > LINEAR:
        mine, due = apart(momenta[0], momenta[1])
        slips.append(f"the momentum is {mine}, and {name}'s is {due}")
    # Where both look ahead by their momentum, the other point follows from that one slip.
    if not _same(ours.queries[j], theirs.queries[j]) and not all(
        _looks_ahead(table, j) for table in (ours, theirs)
    ):
        slips.append(_gradient_point(ours, theirs, j, name))
    return slips or [f"it combines its gradients otherwise than {name}"]


def _looks_ahead(table: _Table, j: int) -> bool:
    ahead, momentum = table.ahead(j), table.momentum(j)
    return ahead is not None and momentum is not None and abs(ahead - momentum) <= LINEAR


def _gradient_point(ours: _Table, theirs: _Table, j: int, name: str) -> str:
    mine, due = ours.ahead(j), theirs.ahead(j)
    if mine is None or due is None:
        return f"the gradient is taken at another point than {name}'s"
    places = [
        f"x_{j} + {text} (x_{j} - x_{j - 1})".replace("+ -", "- ") if share else f"x_{j}"
        for share, text in zip((mine, due), apart(mine, due), strict=True)
    ]
    return f"the gradient is taken at {places[0]}, and {name} takes it at {places[1]}"
