"""A figure as plain data. Matplotlib draws it for papers, and Plotly draws the same on the page."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from ..methods import METHODS
from ..model.linalg import Vector
from .palette import OWN, SAFE, distinct, ramp

INK, GREY, FAINT = "#222222", "#777777", "#cfd4da"
MARKERS = (
    "circle",
    "square",
    "triangle-up",
    "diamond",
    "triangle-down",
    "cross",
    "x",
    "pentagon",
    "triangle-left",
    "triangle-right",
    "hexagon",
    "star",
)
MAX_PANELS = 12
MAX_LEGEND = 18
MAX_HUES = 8  # that a reader can tell apart; more solvers share their method's hue
WIDTH, OWN_WIDTH = 1.6, 2.6  # of a line, and of a user's method among built-in ones
BAND_WIDTH, BAND_OPACITY = 6.0, 0.33  # a measured line shows through, with room on both sides
GLYPHS = dict(zip(MARKERS, "●■▲◆▼✚✖⬟◀▶⬢★", strict=True))  # for the legends of the page
TICK_ACROSS, SPECK, RING = "line-ns", "speck", "ring"  # markers that no solver has
GLYPHS |= {TICK_ACROSS: "┃", SPECK: "•", RING: "◯"}
HOLLOW_GLYPHS = GLYPHS | dict(zip(MARKERS, "○□△◇▽✚✖⬠◁▷⬡☆", strict=True))

Kind: TypeAlias = Literal["line", "steps", "points", "area"]
Dash: TypeAlias = Literal["solid", "dash", "dot", "dashdot"]
Ticks: TypeAlias = list[tuple[float, str]]  # position, label


@dataclass
class Series:
    x: Vector
    y: Vector
    label: str = ""  # in the legend; series with one label share an entry
    colour: str = INK
    kind: Kind = "line"
    dash: Dash = "solid"
    marker: str = ""
    every: bool = False  # a marker on each point of a line, and not on a few
    hollow: bool = False
    width: float = WIDTH
    size: float = 0.0  # of the marker in points, where the usual one will not do
    opacity: float = 1.0
    key: str = ""  # the legend's colour, where the series' own would mislead
    hover: list[str] = field(default_factory=list)
    runs: list[str] = field(default_factory=list)  # one for the series, or one for each point

    def __post_init__(self) -> None:
        # Callers also pass columns of a DataFrame, and integers.
        self.x, self.y = np.asarray(self.x, float), np.asarray(self.y, float)


@dataclass
class Scale:
    """What the colours of cells stand for."""

    label: str
    values: list[list[float | None]]  # None where a cell's colour is not from the scale
    cmap: str
    low: float
    high: float
    log: bool


@dataclass
class Cells:
    """A grid of coloured, labelled cells; the first row is the lowest."""

    colours: list[list[str]]
    texts: list[list[str]]
    scale: Scale | None = None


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
    x_ticks: Ticks = field(default_factory=list)  # in place of the usual ones
    y_ticks: Ticks = field(default_factory=list)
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
    notes: list[str] = field(default_factory=list)  # printed in its files, which have no caption
    heading: str = ""  # above all panels, in its files

    def __post_init__(self) -> None:
        self.notes = list(dict.fromkeys([*self.notes, *_OMISSION.findall(self.caption)]))

    def legend(self, panel: Panel | None = None) -> list[Series]:
        series = [s for each in ([panel] if panel else self.panels) for s in each.series]
        first = {s.label: s for s in reversed([*series, *self.extra_legend]) if s.label}
        labels = dict.fromkeys(s.label for s in [*self.extra_legend, *series] if s.label)
        return sorted((first[label] for label in labels), key=lambda s: bool(s.key))


def colour_of(algorithm: str) -> str:
    """A method's usual colour. A user's method is black, which no built-in one is."""
    return (METHODS[algorithm].colour or SAFE[0]) if algorithm in METHODS else OWN


def shade(colour: str, position: int, count: int) -> str:
    """From dark to light around a method's colour, for its several steps or settings."""
    tint = (position / max(count - 1, 1) - 0.5) * min(0.35 * count, 1.15) if count > 1 else 0.0
    parts = (int(colour[start : start + 2], 16) for start in (1, 3, 5))
    return "#" + "".join(f"{round(p + abs(tint) * (255 * (tint > 0) - p)):02x}" for p in parts)


class Style(TypedDict):
    """The fields of a Series that say whose it is."""

    label: str
    colour: str
    marker: str
    width: float
    hover: list[str]


def method_colours(algorithms: Iterable[str]) -> dict[str, str]:
    """Each method's usual colour, unless two in one figure would look alike."""
    names = list(dict.fromkeys(algorithms))
    return dict(zip(names, distinct(list(map(colour_of, names))), strict=True))


def stands_out(algorithm: str, among: Iterable[str]) -> bool:
    """A user's method does, beside built-in ones."""
    return algorithm not in METHODS and any(name in METHODS for name in among)


class Styles:
    """A few solvers get a hue each. Among many, the hue says the method and the shade its step."""

    def __init__(self, solvers: Iterable[tuple[str, str]], shaded: bool = True) -> None:
        """Unless `shaded`, no panel has a method twice, so the method's hue is enough."""
        self._algorithms = dict(solvers)
        self._hues = method_colours(self._algorithms.values())
        self._few = len(self._algorithms) <= max(MAX_LEGEND, len(self._hues))
        variants = dict.fromkeys(map(self._variant, self._algorithms))
        self._markers = {name: MARKERS[i % len(MARKERS)] for i, name in enumerate(variants)}
        self._colours = self._coloured(shaded)

    def _variant(self, solver: str) -> str:
        rest = solver.removeprefix(self._algorithms[solver]).strip()
        return solver if self._few else rest or "auto"

    def _coloured(self, shaded: bool) -> dict[str, str]:
        solvers = list(self._algorithms)
        if shaded and len(solvers) <= MAX_HUES:
            # Several steps of one method leave nothing for its own colour to say.
            alone = len(self._hues) == 1 < len(solvers)
            wishes = [None if alone else colour_of(name) for name in self._algorithms.values()]
            return dict(zip(solvers, distinct(wishes), strict=True))
        if shaded and len(self._hues) == 1 and self._few:
            return dict(zip(solvers, ramp(len(solvers)), strict=True))
        colours: dict[str, str] = {}
        for algorithm, hue in self._hues.items():
            kin = [name for name, own in self._algorithms.items() if own == algorithm]
            colours |= {
                name: shade(hue, i, len(kin) if shaded else 1) for i, name in enumerate(kin)
            }
        return colours

    def __call__(self, solver: str) -> Style:
        return {
            "label": solver if self._few else "",
            "colour": self._colours[solver],
            "marker": self._markers[self._variant(solver)],
            "width": OWN_WIDTH if stands_out(self._algorithms[solver], self._hues) else WIDTH,
            "hover": [solver],
        }

    @property
    def legend(self) -> list[Series]:
        if self._few:
            return []
        methods = [legend_entry(name, hue) for name, hue in self._hues.items()]
        shared: dict[str, list[str]] = {}
        for variant, marker in self._markers.items():
            shared.setdefault(marker, []).append(variant)
        variants = []
        for marker, names in shared.items():
            label = ", ".join(names[:3]) + (", ..." if len(names) > 3 else "")
            variants.append(legend_entry(label, GREY, kind="points", marker=marker))
        return methods + variants


def legend_entry(label: str, colour: str, kind: Kind = "line", marker: str = "") -> Series:
    return Series(np.empty(0), np.empty(0), label, colour, kind, marker=marker)


def guide(x: ArrayLike, y: ArrayLike, label: str = "", dash: Dash = "dot") -> Series:
    return Series(np.asarray(x), np.asarray(y), label, GREY, dash=dash, width=1.0, key=GREY)


def band(x: Vector, y: Vector, label: str, colour: str, dash: Dash = "solid") -> Series:
    """A prediction. It is wide and pale, so that it shows around a curve that lies on it."""
    if dash != "solid":  # a slope is darker, to show on the solid block of a fast oscillation
        colour = shade(colour, 0, 2)
    return Series(x, y, label, colour, dash=dash, width=BAND_WIDTH, opacity=BAND_OPACITY, key=GREY)


_OMISSION = re.compile(r"[\d,]+ of [\d,]+ [\w ]+ are shown\.")  # what `omitted` writes


def omitted(total: int, shown: int, what: str) -> str:
    return f" {shown} of {total:,} {what} are shown." if shown < total else ""
