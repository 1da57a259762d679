"""Colours that stay apart for colour-blind readers."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from ..model.linalg import Rows

OWN = "#000000"  # a user's method: no built-in one is black
# Okabe and Ito's colours, less the yellow that is lost on white, and then four of Paul Tol's.
SAFE = (
    *("#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9"),
    *("#332288", "#882255", "#999933", "#117733"),
)
APART = 15.0  # in CIELAB, about the least distance among Okabe and Ito's colours
# Full vision, and protanopia and deuteranopia after Machado, Oliveira and Fernandes, on linear RGB.
VISIONS = np.array(
    [
        np.eye(3),
        [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
        [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    ]
)
# From linear RGB to XYZ, relative to the white of daylight.
XYZ = np.array([[0.434, 0.376, 0.190], [0.213, 0.715, 0.072], [0.018, 0.109, 0.873]])


@cache
def _seen(colour: str) -> Rows:
    """CIELAB coordinates, a row for each kind of vision."""
    rgb = np.array([int(colour[start : start + 2], 16) for start in (1, 3, 5)]) / 255
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    xyz = np.clip(VISIONS @ linear, 0, 1) @ XYZ.T
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116).T
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)]).T


def distance(first: str, second: str) -> float:
    """For the reader who tells them apart least well."""
    return float(np.linalg.norm(_seen(first) - _seen(second), axis=1).min())


def is_dark(colour: str) -> bool:
    return bool(_seen(colour)[0, 0] < 55)  # white text reads better below this lightness


def distinct(wishes: Sequence[str | None]) -> list[str]:
    """Each wish, unless it looks like an earlier one. The others get what is left of `SAFE`."""
    taken: dict[int, str] = {}

    def room(colour: str) -> float:
        return min([APART, *(distance(colour, other) for other in taken.values())])

    for position, wish in enumerate(wishes):
        if wish and room(wish) >= APART:
            taken[position] = wish
    for position, wish in enumerate(wishes):
        if position not in taken:
            colour = max([*SAFE, *([wish] if wish else [])], key=room)
            taken[position] = colour if room(colour) else wish or SAFE[position % len(SAFE)]
    return [taken[position] for position in range(len(wishes))]


def ramp(count: int) -> list[str]:
    """For more settings of one method than there are hues: in order, from dark to light."""
    from matplotlib import colormaps
    from matplotlib.colors import to_hex

    return [to_hex(colormaps["viridis"](at)) for at in np.linspace(0, 0.9, count)]
