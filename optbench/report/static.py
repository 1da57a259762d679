"""Draws one panel on Matplotlib axes, in the style that is in force."""

import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize, to_hex
from matplotlib.lines import Line2D
from matplotlib.patches import Ellipse, Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from matplotlib.typing import LineStyleType
from numpy.typing import NDArray

from ..store.labels import printable
from .chart import (
    INK,
    OWN_WIDTH,
    RING,
    SPECK,
    TICK_ACROSS,
    Cells,
    Dash,
    Panel,
    Scale,
    Series,
    Ticks,
)
from .lettering import POINTS, font_has, points, settle, width_of, wrapped
from .palette import OWN, is_dark
from .theme import setting

SYMBOLS = {
    "circle": "o",
    "square": "s",
    "triangle-up": "^",
    "diamond": "D",
    "triangle-down": "v",
    "cross": "P",
    "x": "X",
    "pentagon": "p",
    "triangle-left": "<",
    "triangle-right": ">",
    "hexagon": "h",
    "star": "*",
    TICK_ACROSS: "|",
    SPECK: "o",
    RING: "o",
    "": "",
}
SIZES = {"star": 10, TICK_ACROSS: 11, SPECK: 3.5, RING: 8}  # in points; other markers have 6
DASHES: dict[Dash, LineStyleType] = {"solid": "-", "dash": "--", "dot": ":", "dashdot": "-."}
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
TIMES = r"\times"
NUMERALS = "0123456789.e+-"
USUAL_WIDTH, USUAL_MARKER = 1.5, 6.0  # Matplotlib's own, against which a style's are scaled
SMALL_AXES, SMALL_SCALE = 2.8, 0.72  # inches: narrower axes get finer lines and markers
LEAST_CELL_FONT = 6.0  # points; smaller numbers are left to the colour bar
MARKER_GAP = 0.035  # of the frame, between the markers of a path
COLOUR_BAR = 0.6  # inches, with its labels


def draw_panel(axes: Axes, panel: Panel, room: tuple[float, float], maths: bool) -> None:
    """`room` is about the width and the height of the axes, in inches."""
    if panel.cells:
        _draw_cells(axes, panel, panel.cells, room, maths)
    _draw_series(axes, panel, SMALL_SCALE if room[0] < SMALL_AXES and not panel.cells else 1.0)
    if not panel.cells:
        _set_axes(axes, panel, room)
    for axis, names in ((axes.xaxis, panel.x_names), (axes.yaxis, panel.y_names)):
        for text in axis.get_ticklabels() if names else ():
            settle(text, maths)


def legend_handle(series: Series) -> Artist:
    if series.kind == "area":
        return Patch(color=_ink(series.key or series.colour), alpha=series.opacity, linewidth=0)
    scale = min(points("legend.fontsize") / 8, 1.0)
    return Line2D([], [], **_look(series, scale, in_legend=True))


def _paper() -> str:
    colour = setting("axes.facecolor")
    return "#ffffff" if colour == "none" else to_hex(colour)


def _ink(colour: str) -> str:
    """Black would be lost on a dark slide."""
    return "#ffffff" if colour in (INK, OWN) and is_dark(_paper()) else colour


def _line_style(series: Series) -> LineStyleType:
    if series.kind == "points":
        return "none"
    # Dashes grow with the width, and those of a band would outgrow its key in the legend.
    return (0, (0.9, 0.45)) if series.opacity < 1 and series.dash == "dot" else DASHES[series.dash]


def _look(series: Series, scale: float, in_legend: bool = False) -> dict[str, Any]:
    colour = _ink((in_legend and series.key) or series.colour)
    small = series.every and len(series.x) > 25 and not in_legend
    width = min(series.width, OWN_WIDTH) if in_legend and series.opacity == 1 else series.width
    size = (not in_legend and series.size) or SIZES.get(series.marker, 3.5 if small else 6)
    see_through = series.size or series.marker == RING
    return {
        "color": colour,
        "linestyle": _line_style(series),
        "linewidth": width * scale * setting("lines.linewidth") / USUAL_WIDTH,
        "alpha": series.opacity,
        "solid_capstyle": "butt",
        "marker": SYMBOLS[series.marker],
        "markersize": size * scale * setting("lines.markersize") / USUAL_MARKER,
        "markerfacecolor": ("none" if see_through else _paper()) if series.hollow else colour,
        "markeredgecolor": colour if series.hollow else _paper(),
        "markeredgewidth": (1.4 if series.marker in SIZES else 0.9) if series.hollow else 0.3,
    }


def _draw_series(axes: Axes, panel: Panel, scale: float) -> None:
    for area in (series for series in panel.series if series.kind == "area"):
        if area.opacity < 1:  # a band over seeds: out along its lower edge, back along its upper
            (k, _), (low, high) = np.split(area.x, 2), np.split(area.y, 2)
            colour = _ink(area.colour)
            axes.fill_between(k, low, high[::-1], color=colour, alpha=area.opacity, linewidth=0)
        else:
            axes.fill(area.x, area.y, color=area.colour, linewidth=0, zorder=0.8)
    # On cells of any colour, a mark needs an edge of the opposite shade.
    halo = [withStroke(linewidth=3.4, foreground=_paper())] if panel.cells else []
    for position, series in enumerate(s for s in panel.series if s.kind != "area" and len(s.x)):
        if series.marker == RING:
            for centre in zip(series.x, series.y, strict=True):
                ring = Ellipse(centre, 0.94, 0.9, fill=False, color=_ink(series.colour), zorder=3)
                ring.set(linewidth=1.5, path_effects=halo, label=series.label)
                axes.add_patch(ring)
            continue
        (line,) = axes.plot(series.x, series.y, **_look(series, scale), zorder=_layer(series))
        line.set(markevery=_marked_points(series, panel, position).tolist(), label=series.label)
        line.set_drawstyle("steps-post" if series.kind == "steps" else "default")
        if halo:
            line.set(path_effects=halo)


def _set_axes(axes: Axes, panel: Panel, room: tuple[float, float]) -> None:
    axes.set(xscale="log" if panel.log_x else "linear", yscale="log" if panel.log_y else "linear")
    axes.autoscale(axis="y" if panel.x_range else "x" if panel.y_range else "both")
    if panel.x_range:
        axes.set_xlim(panel.x_range)
    if panel.y_range:
        axes.set_ylim(panel.y_range)
    em = points("xtick.labelsize") / POINTS
    for axis, log, ticks, most in (
        (axes.xaxis, panel.log_x, panel.x_ticks, room[0] / (3.5 * em)),
        (axes.yaxis, panel.log_y, panel.y_ticks, room[1] / (1.8 * em)),
    ):
        if log:
            _log_ticks(axis, int(np.clip(most, 4, 8)))
        if ticks:
            low, high = sorted(axis.get_view_interval())
            ticks = [(at, label) for at, label in ticks if low <= at <= high]
            if axis is axes.xaxis:
                ticks = _apart(ticks, low, high, min(room) if panel.square else room[0])
            axis.set_ticks([at for at, _ in ticks], [label for _, label in ticks])
    counts = all((series.x % 1 == 0).all() for series in panel.series)
    if counts and not panel.log_x and not panel.square:
        bins = int(np.clip(room[0] / (4 * em), 2, 6))
        steps = [1, 2, 2.5, 5, 10]
        axes.xaxis.set_major_locator(MaxNLocator(bins, integer=True, min_n_ticks=1, steps=steps))
    if panel.y_names:
        axes.set_yticks(range(len(panel.y_names)), list(map(printable, panel.y_names)))
        axes.set_ylim(-0.6, len(panel.y_names) - 0.4)
    if panel.square and panel.log_x:
        axes.set_box_aspect(1)
    elif panel.square:  # a map, on which a right angle must look like one
        axes.set_aspect("equal")
        axes.grid(False)


def _apart(ticks: Ticks, low: float, high: float, inches: float) -> Ticks:
    """Those of a logarithmic axis whose labels do not touch."""
    kept, edge = [], -np.inf
    for at, label in ticks:
        centre = inches * math.log(at / low) / math.log(high / low)
        half = 0.6 * width_of(label, points("xtick.labelsize"))
        if centre - half >= edge:
            kept.append((at, label))
            edge = centre + half
    return kept


def _layer(series: Series) -> float:
    """Points lie on top. An unbroken band lies under the lines, and a broken one over them."""
    if series.opacity < 1:
        return 1.8 if series.dash == "solid" else 2.2
    if series.kind == "points":
        return 3
    return 2.1 if series.width == OWN_WIDTH and not series.every else 2


def _marked_points(series: Series, panel: Panel, position: int) -> NDArray[np.int_]:
    """A few points along a line, staggered so that the markers of lines that overlap do not."""
    count = len(series.x)
    if series.every and panel.square and series.kind == "line" and panel.x_range:
        # On a path, markers that touch would paint over the line.
        steps = np.hypot(np.diff(series.x), np.diff(series.y)) / np.ptp(panel.x_range)
        return np.unique(np.append(0, np.cumsum(steps)) // MARKER_GAP, return_index=True)[1]
    if series.every or series.kind == "points" or count <= 6:
        return np.arange(count)
    along = np.log(np.maximum(series.x, 1e-300)) if panel.log_x else series.x
    shares = (np.arange(4) + 0.15 + position * 0.382 % 0.8) / 4
    places = along[0] + shares * (along[-1] - along[0])
    return np.unique(np.searchsorted(along, places).clip(0, count - 1))


def _log_ticks(axis: Axis, most: int) -> None:
    """Powers of ten in plain characters, which stay one piece of text in a file."""
    low, high = sorted(np.log10(axis.get_view_interval()))
    between = (1.0,) if high - low > 2.2 else (1, 2, 5) if high - low > 0.7 else range(1, 10)
    axis.set_major_locator(LogLocator(subs=between, numticks=most))
    axis.set_minor_locator(NullLocator())
    raised = font_has("⁻⁰⁴·")

    def name(value: float, _: int | None) -> str:
        power = math.floor(math.log10(value) + 1e-9)
        if low > -3.5 and high < 4.5:
            return f"{value:g}"
        digit = f"{value / 10.0**power:.3g}"
        if not raised:
            return rf"$\mathdefault{{{'' if digit == '1' else digit + TIMES}10^{{{power}}}}}$"
        return ("" if digit == "1" else f"{digit}·") + f"10{str(power).translate(_RAISED)}"

    axis.set_major_formatter(FuncFormatter(name))


def _draw_cells(
    axes: Axes, panel: Panel, cells: Cells, room: tuple[float, float], maths: bool
) -> None:
    """The centre of a cell is at its column and row, counted from 0."""
    rows, columns = np.shape(cells.colours)
    edges = np.arange(columns + 1) - 0.5, np.arange(rows + 1) - 0.5
    lines: dict[str, Any] = {"edgecolors": _paper(), "linewidth": 0.5}
    colours, codes = np.unique(cells.colours, return_inverse=True)
    plain = np.ma.masked_array(codes.reshape(rows, columns))
    axes.grid(False)
    if cells.scale:
        values = np.ma.masked_invalid(np.array(cells.scale.values, float))
        norm = (LogNorm if cells.scale.log else Normalize)(cells.scale.low, cells.scale.high)
        mesh = axes.pcolormesh(*edges, values, cmap=cells.scale.cmap, norm=norm, **lines)
        _colour_bar(axes, mesh, cells.scale, room[1], maths)
        plain[~np.ma.getmaskarray(values)] = np.ma.masked
    palette = ListedColormap(colours.tolist())
    axes.pcolormesh(*edges, plain, cmap=palette, vmin=-0.5, vmax=len(colours) - 0.5, **lines)
    wide = (room[0] - COLOUR_BAR * bool(cells.scale)) / columns
    high, tick = room[1] / rows, points("xtick.labelsize")
    widest = max(width_of(text, tick) for row in cells.texts for text in row) or wide
    size = min(tick, tick * 0.92 * wide / widest, 0.85 * high * POINTS)
    for (row, column), words in np.ndenumerate(np.array(cells.texts)):
        # A mark of failure stays, however small the cell.
        words = words if size >= LEAST_CELL_FONT or not cells.scale else words.lstrip(NUMERALS)[:1]
        if words:
            colour = "#ffffff" if is_dark(cells.colours[row][column]) else INK
            text = axes.text(
                column, row, str(words), color=colour, ha="center", va="center_baseline"
            )
            text.set(fontsize=max(size, LEAST_CELL_FONT), zorder=4, in_layout=False)
            settle(text, maths)
    x_names, y_names = (list(map(printable, names)) for names in (panel.x_names, panel.y_names))
    upright = max(width_of(name, tick) for name in x_names) > 0.95 * wide
    for axis, names, pitch in ((axes.xaxis, x_names, wide), (axes.yaxis, y_names, high)):
        every = math.ceil(tick / POINTS / max(pitch, 0.01))
        axis.set_ticks(range(0, len(names), every), names[::every])
        axis.set_minor_locator(NullLocator())
    axes.tick_params(length=0)
    axes.tick_params(axis="x", rotation=90 * upright)
    axes.set(xlim=edges[0][[0, -1]], ylim=edges[1][[0, -1]])
    axes.spines[:].set_visible(False)


def _colour_bar(axes: Axes, mesh: ScalarMappable, scale: Scale, height: float, maths: bool) -> None:
    bar = axes.figure.colorbar(mesh, ax=axes, pad=0.02, aspect=22)
    bar.ax.spines[:].set_visible(False)
    if scale.log:
        _log_ticks(bar.ax.yaxis, 6)
    label = wrapped(scale.label, points("axes.labelsize"), height + 0.4, maths)
    settle(bar.ax.set_ylabel(label), maths)
