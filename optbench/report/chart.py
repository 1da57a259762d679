"""A figure as plain data. Seaborn draws it for papers, and Plotly draws the same on the page."""

import colorsys
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

INK, GREY, FAINT = "#222222", "#777777", "#cfd4da"
# From the colour-blind safe sets of Okabe and Ito and of Paul Tol. No set has this many, so
# methods that are seldom seen together have the closer colours, and markers differ as well.
COLOURS = {
    "gd": "#0072b2", "nesterov": "#e69f00", "nesterov_sc": "#009e73", "heavy_ball": "#d55e00",
    "cg": "#cc79a7", "newton": "#332288", "coordinate": "#56b4e9", "ellipsoid": "#999933",
    "projected_gradient": "#4477aa", "fista": "#aa4499", "frank_wolfe": "#117733",
    "uzawa": "#ee7733", "barrier": "#ddaa33", "primal_dual": "#33bbee",
    "conditional_newton": "#222255", "newton_root": "#004488", "scipy_bfgs": "#882255",
    "scipy_lbfgsb": "#44aa99", "scipy_newton_cg": "#666633", "scipy_slsqp": "#cc6677",
    "scipy_trust_constr": "#663333", "osqp": "#cc3311", "clarabel": "#225555",
}  # fmt: skip
MARKERS = ("circle", "square", "triangle-up", "diamond", "triangle-down", "cross", "x", "pentagon",
           "triangle-left", "triangle-right", "hexagon", "star")  # fmt: skip
MAX_PANELS = 12
MAX_LEGEND = 18


@dataclass
class Series:
    x: Any
    y: Any
    label: str = ""  # in the legend; series with one label share an entry
    colour: str = INK
    kind: Literal["line", "steps", "points", "area"] = "line"
    dash: Literal["solid", "dash", "dot", "dashdot"] = "solid"
    marker: str = ""
    every: bool = False  # a marker on each point of a line, and not on a few
    hollow: bool = False
    width: float = 1.6
    key: str = ""  # the legend's colour, where the series' own would mislead
    hover: list[str] = field(default_factory=list)
    runs: list[str] = field(default_factory=list)  # one for the series, or one for each point

    def __post_init__(self) -> None:
        self.x, self.y = np.asarray(self.x, float), np.asarray(self.y, float)


@dataclass
class Cells:
    """A grid of coloured, labelled cells; the first row is the lowest."""

    colours: list[list[str]]
    texts: list[list[str]]


@dataclass
class Panel:
    title: str
    x_label: str
    y_label: str
    series: list[Series] = field(default_factory=list)
    log_x: bool = False
    log_y: bool = False
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    x_names: list[str] = field(default_factory=list)  # of the positions 0, 1, ...
    y_names: list[str] = field(default_factory=list)
    cells: Cells | None = None
    square: bool = False


@dataclass
class Figure:
    name: str
    title: str
    caption: str
    panels: list[Panel]
    legend_in_panels: bool = False
    extra_legend: list[Series] = field(default_factory=list)
    leads: bool = False  # it shows what the sweep is about, so the page opens with it

    def legend(self, panel: Panel | None = None) -> list[Series]:
        series = [s for each in ([panel] if panel else self.panels) for s in each.series]
        first = {s.label: s for s in reversed([*series, *self.extra_legend]) if s.label}
        labels = dict.fromkeys(s.label for s in [*self.extra_legend, *series] if s.label)
        return sorted((first[label] for label in labels), key=lambda s: bool(s.key))


def colour_of(algorithm: str) -> str:
    """The same in every report. A user's method gets a dark colour from its name."""
    if algorithm in COLOURS:
        return COLOURS[algorithm]
    checksum = zlib.crc32(algorithm.encode(errors="replace"))
    parts = colorsys.hls_to_rgb(checksum % 360 / 360, 0.2 + checksum // 360 % 3 * 0.08, 0.7)
    return "#" + "".join(f"{round(255 * part):02x}" for part in parts)


def shade(colour: str, position: int, count: int) -> str:
    """From dark to light around a method's colour, for its several steps or settings."""
    tint = (position / max(count - 1, 1) - 0.5) * min(0.35 * count, 1.15) if count > 1 else 0.0
    parts = (int(colour[start : start + 2], 16) for start in (1, 3, 5))
    return "#" + "".join(f"{round(p + abs(tint) * (255 * (tint > 0) - p)):02x}" for p in parts)


class Styles:
    """The hue says the method; the shade and the marker say its step and settings."""

    def __init__(self, solvers: Iterable[tuple[str, str]], shaded: bool = True) -> None:
        self._shaded = shaded
        self._algorithms = dict(solvers)
        self._few = len(self._algorithms) <= max(MAX_LEGEND, len(set(self._algorithms.values())))
        variants = dict.fromkeys(map(self._variant, self._algorithms))
        self._markers = {name: MARKERS[i % len(MARKERS)] for i, name in enumerate(variants)}

    def _variant(self, solver: str) -> str:
        rest = solver.removeprefix(self._algorithms[solver]).strip()
        return solver if self._few else rest or "auto"

    def __call__(self, solver: str) -> dict[str, Any]:
        algorithm = self._algorithms[solver]
        kin = [name for name, own in self._algorithms.items() if own == algorithm]
        return {
            "label": solver if self._few else "",
            "colour": shade(
                colour_of(algorithm), kin.index(solver), len(kin) if self._shaded else 1
            ),
            "marker": self._markers[self._variant(solver)],
            "hover": [solver],
        }

    @property
    def legend(self) -> list[Series]:
        if self._few:
            return []
        methods = [
            Series([], [], a, colour_of(a)) for a in dict.fromkeys(self._algorithms.values())
        ]
        shared: dict[str, list[str]] = {}
        for variant, marker in self._markers.items():
            shared.setdefault(marker, []).append(variant)
        return methods + [
            Series(
                [], [], ", ".join(names[:3]) + ", ..." * (len(names) > 3), GREY, "points", marker=m
            )
            for m, names in shared.items()
        ]


def guide(x: Any, y: Any, label: str = "", dash: Any = "dot") -> Series:
    return Series(x, y, label, GREY, dash=dash, width=1.0, key=GREY)


def omitted(total: int, shown: int, what: str) -> str:
    return f" {shown} of {total:,} {what} are shown." if shown < total else ""
