"""A convex, 1-smooth function through given gradients: the Moreau envelope of a few planes."""

from dataclasses import dataclass

import numpy as np

from ...model.linalg import EPS, Rows, Vector, norm, row_norms

ULPS = 4  # a plane that is higher by less than this is level with the others
PASSES = 20  # for each plane; the active-set method needs about one


@dataclass(frozen=True)
class Envelope:
    """h(x) = max over a in the simplex of x'u - |u|^2/2 - offsets'a, where u = slopes'a.

    It is convex and 1-smooth whatever the numbers are. The first slope and offset are zero and no
    offset is negative, so its minimum is h(0) = 0.
    """

    slopes: Rows
    offsets: Vector

    def __call__(self, x: Vector) -> tuple[float, Vector]:
        """The value and the gradient."""
        if not np.isfinite(x).all():
            return np.nan, np.full(len(x), np.nan)
        weights = self._weights(x)
        u = weights @ self.slopes
        return float(u @ (x - u / 2) - self.offsets @ weights), u

    def _weights(self, x: Vector) -> Vector:
        """Wolfe's active-set method: take in the highest plane, and settle on the new face."""
        slopes, offsets = self.slopes, self.offsets
        sizes = ULPS * EPS * (row_norms(slopes) * norm(x) + offsets)
        weights = np.zeros(len(offsets))
        weights[np.argmax(slopes @ x - row_norms(slopes) ** 2 / 2 - offsets)] = 1.0
        seen = set()
        for _ in range(PASSES * len(offsets)):
            face = weights > 0
            heights = slopes @ (x - weights @ slopes) - offsets
            excess = np.where(face, 0.0, heights - sizes - weights @ (heights + sizes))
            if excess.max() <= 0 or face.tobytes() in seen:  # only rounding leads back to a face
                break
            seen.add(face.tobytes())
            face[np.argmax(excess)] = True
            self._settle(x, weights, np.flatnonzero(face))
        return weights

    def _settle(self, x: Vector, weights: Vector, face: np.ndarray) -> None:
        """Moves the weights to the best point of the face, leaving out any that reach zero."""
        while len(face) > 1:
            face = face[np.argsort(-weights[face])]
            base, others = face[0], face[1:]
            edges = self.slopes[others] - self.slopes[base]
            rises = edges @ (x - weights @ self.slopes) - self.offsets[others] + self.offsets[base]
            lengths = row_norms(edges)
            lengths[lengths == 0] = 1.0
            axes, found, _ = np.linalg.svd(edges / lengths[:, None])
            # Along dependent edges the step is huge, and ends where a weight reaches zero.
            widths = np.maximum(np.append(found, np.zeros(len(others) - len(found))), EPS)
            move = axes @ (axes.T @ (rises / lengths) / widths**2) / lengths
            move = np.append(-move.sum(), move)
            room = np.divide(weights[face], -move, out=np.full(len(face), np.inf), where=move < 0)
            weights[face] = np.maximum(weights[face] + min(room.min(), 1.0) * move, 0.0)
            if room.min() < 1:
                weights[face[np.argmin(room)]] = 0.0
            weights /= weights.sum()
            if room.min() >= 1:
                return
            face = face[weights[face] > 0]
