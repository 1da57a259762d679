"""Keeps one path from hiding another."""

import numpy as np
from scipy.spatial import KDTree

from ..model.linalg import Rows
from .chart import Series

SAMPLES = 1500  # along a path
NEAR = 0.008  # of the frame's side: about the width of a line
HIDDEN = 0.5  # the share of a path under another, from which it is widened
WIDER, MARKER_ROOM = 2.0, 4.0  # points


def stacked(lines: list[Series], side: float) -> list[Series]:
    """Later lines lie on top, so one that runs under another is made wide enough to show."""
    samples = [_along(line) for line in lines]
    for under in reversed(range(len(lines))):
        for over in range(under + 1, len(lines)):
            if not len(samples[under]) or not len(samples[over]):
                continue
            gaps, _ = KDTree(samples[over]).query(samples[under])
            if np.mean(gaps < NEAR * side) > HIDDEN:
                lines[under].width = max(lines[under].width, lines[over].width + WIDER)
                lines[under].size = lines[under].width + MARKER_ROOM
    return lines


def _along(line: Series) -> Rows:
    """Evenly spaced points."""
    if len(line.x) < 2:
        return np.column_stack([line.x, line.y])
    lengths = np.append(0, np.cumsum(np.hypot(np.diff(line.x), np.diff(line.y))))
    at = np.linspace(0, lengths[-1], SAMPLES)
    return np.column_stack([np.interp(at, lengths, line.x), np.interp(at, lengths, line.y)])
