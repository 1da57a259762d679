"""Says in a student's words how a run first differs from the reference's."""

from contextlib import suppress

import numpy as np

from ...methods import needs
from ...model.linalg import Rows, norm
from ...theory.audit import FEASIBLE
from ...theory.reading.contrast import apart, contrast
from ...theory.reading.probe import Unreadable
from ..driver import Driven
from ..method_code import code_of
from ..setup import Setup

ALIKE = 1e-6  # of a step: closer than this, two points or directions are the same for a reader


def described(k: int, reference: Setup, driven: Driven, theirs: Rows) -> str:
    """Nothing if no simple account fits. `theirs` are the sketches of the reference's iterates."""
    assert driven.sketch is not None and driven.code is not None
    name, ours = reference.method.name, driven.sketch.rows
    if shift := _shift(k, ours, theirs, name):
        return shift
    with suppress(Unreadable):
        if coefficient := contrast(driven.code, code_of(reference), k, name):
            return coefficient
    columns = driven.trace.columns
    outside = "outside" in columns and columns["outside"][k] > FEASIBLE * columns["x_norm"][k]
    if outside and {needs.projection, needs.prox} & set(reference.method.needs):
        where = "the start" if k == 0 else "the iterate"
        return f"at k = {k} {where} is outside the feasible set, and {name} projects it"
    if k == 0:
        return f"at k = 0 it yields another first point than {name}"
    return _step(k, ours, theirs, name)


def _shift(k: int, ours: Rows, theirs: Rows, name: str) -> str:
    if len(theirs) < 2 or k > 1:
        return ""
    close = ALIKE * norm(theirs[1] - theirs[0])
    if k == 0 and norm(ours[0] - theirs[1]) < close:
        return f"at k = 0 it yields {name}'s x_1: it is one iteration ahead, as x0 was not yielded"
    if k == 1 and len(ours) > 2 and max(map(norm, ours[1:3] - theirs[:2])) < close:
        return f"at k = 1 it yields x0 again, so it is one iteration behind {name}"
    return ""


def _step(k: int, ours: Rows, theirs: Rows, name: str) -> str:
    taken, due = ours[k] - ours[k - 1], theirs[k] - theirs[k - 1]
    if not np.isfinite(taken).all():
        return ""
    if not taken.any():
        return f"at k = {k - 1} it does not move, and {name} does"
    if not due.any():
        return f"at k = {k - 1} it moves, and {name} does not"
    share = taken @ due / (due @ due)
    if norm(taken - share * due) > ALIKE * norm(taken):
        return f"at k = {k - 1} it moves in another direction than {name}"
    if share < 0:
        return f"at k = {k - 1} it moves in the opposite direction to {name}"
    return f"at k = {k - 1} it moves in {name}'s direction, but {apart(share, 1)[0]} times as far"
