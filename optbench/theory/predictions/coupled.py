"""The modes of a method that mixes directions, so that no eigenvalue of f has one to itself."""

import numpy as np

from ...model.linalg import Rows, Vector
from ..facts import Unknown
from ..reading.recurrence import Recurrence, Roots

MAX_COUPLED = 200  # directions that are solved together
UNSEEN = 1e-9  # a mode of length 1 that moves the iterate by less does not move it


def coupled_roots(system: Recurrence, hessian: Rows, bends: Vector, flat: int = 0) -> Roots:
    """In units, and in a basis in which a projection keeps 1/(1 + push bends) of each direction.

    A bend is infinite across the face. Along `flat` directions every point is a solution.
    """
    if len(bends) > MAX_COUPLED:
        raise Unknown(f"its steps couple over {MAX_COUPLED} directions, which is too many to solve")
    responses = [
        np.diag(1 / (1 + push * bends)) if projection else hessian
        for projection, push in zip(system.projections, system.pushes(), strict=True)
    ]
    roots, modes = np.linalg.eig(system.closed_loop(np.array([responses]))[0])
    assert system.output is not None
    shown = np.tensordot(system.output, modes.reshape(len(system.A), len(bends), -1), axes=1)
    seen = np.linalg.norm(shown, axis=0) > UNSEEN
    seen[np.argsort(np.abs(roots - 1))[:flat]] = False
    return Roots(np.abs(roots[seen]), np.zeros(seen.sum()), np.abs(np.angle(roots[seen])))
