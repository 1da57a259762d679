"""Draws a figure with seaborn, as PDF, SVG and PNG, byte for byte the same each time."""

import math
import textwrap
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib import style
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure as Canvas
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from matplotlib.transforms import offset_copy

from ..files import atomically
from ..store.labels import printable
from .chart import Figure, Panel, Series

FORMATS: dict[str, dict[str, Any]] = {
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
    "png": {},
}
STYLE = {
    "text.parse_math": False,  # a $ in a name is a dollar
    "svg.hashsalt": "optbench", "svg.fonttype": "none", "pdf.fonttype": 42,
    "font.sans-serif": ["DejaVu Sans"], "axes.titlesize": 9.5, "legend.fontsize": 8,
    "grid.color": "#ececec", "axes.edgecolor": "#999999", "axes.formatter.useoffset": False,
}  # fmt: skip
SYMBOLS = {"circle": "o", "square": "s", "triangle-up": "^", "diamond": "D", "triangle-down": "v",
           "cross": "P", "x": "X", "pentagon": "p", "triangle-left": "<", "triangle-right": ">",
           "hexagon": "h", "star": "*", "": ""}  # fmt: skip
DASHES = {"solid": "-", "dash": "--", "dot": ":", "dashdot": "-."}
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
LINE = 0.165  # inches, of a legend


def save_figure(figure: Figure, folder: Path) -> None:
    theme = {**sns.axes_style("whitegrid"), **sns.plotting_context("paper"), **STYLE}
    with (
        style.context(["default", theme]),
        warnings.catch_warnings(),
        np.errstate(all="ignore"),
    ):
        warnings.simplefilter("ignore")  # about glyphs that the font lacks
        canvas = _draw(figure)
        for suffix, metadata in FORMATS.items():
            with atomically(folder / f"{figure.name}.{suffix}") as scratch:
                canvas.savefig(scratch, format=suffix, dpi=160, metadata=metadata)
            canvas.set_layout_engine("none")  # laid out once, for all formats


def _draw(figure: Figure) -> Canvas:
    panels, count = figure.panels, len(figure.panels)
    columns = 2 if count == 4 else min(count, 3)
    rows, width = math.ceil(count / columns), {1: 6.0, 2: 4.4, 3: 3.9}[columns]
    height = max(4.0 if count == 1 else 3.0, 0.23 * max(len(p.y_names) for p in panels) + 0.8)
    height = max(height, min(width, 4.6)) if panels[0].square else height
    if figure.legend_in_panels:
        height += LINE * max(_legend_shape(figure.legend(p), width)[1] for p in panels)
    entries = [] if figure.legend_in_panels else figure.legend()
    across, down = _legend_shape(entries, width * columns)
    canvas = Canvas((width * columns, height * rows + LINE * down + 0.1))
    canvas.set_layout_engine("constrained", w_pad=0.09, h_pad=0.06)
    for position, panel in enumerate(panels):
        axes = canvas.add_subplot(rows, columns, position + 1)
        (_draw_cells if panel.cells else _draw_series)(axes, panel)
        title = "\n".join(textwrap.wrap(printable(panel.title), int(width * 11.5), max_lines=3))
        axes.set(title=title, xlabel=panel.x_label, ylabel=panel.y_label)
        if figure.legend_in_panels and (own := figure.legend(panel)):
            below = offset_copy(axes.transAxes, canvas, y=-0.42)
            _legend(axes, own, ncols=_legend_shape(own, width)[0], loc="upper center",
                    bbox_to_anchor=(0.5, 0), bbox_transform=below)  # fmt: skip
    if entries:
        _legend(canvas, entries, ncols=across, loc="outside lower center")
    return canvas


def _label(series: Series) -> str:
    text = printable(series.label)
    return text if len(text) <= 52 else f"{text[:30]}...{text[-19:]}"


def _legend_shape(entries: list[Series], width: float) -> tuple[int, int]:
    longest = max((len(_label(series)) for series in entries), default=0)
    across = max(1, min(len(entries), int((width - 0.3) / (0.066 * longest + 0.5))))
    return across, math.ceil(len(entries) / across)


def _legend(owner: Any, entries: list[Series], **place: Any) -> None:
    handles = [
        Patch(color=series.colour)
        if series.kind == "area"
        else Line2D([], [], **_look(series, True))
        for series in entries
    ]
    legend = owner.legend(handles, ["x"] * len(entries), frameon=False, columnspacing=1.2, **place)
    for text, series in zip(legend.get_texts(), entries, strict=True):
        text.set_text(_label(series))  # afterwards, as a label that starts with _ would be dropped


def _look(series: Series, in_legend: bool = False) -> dict[str, Any]:
    colour = (in_legend and series.key) or series.colour
    small = series.every and len(series.x) > 25 and not in_legend
    return {
        "color": colour,
        "linestyle": "none" if series.kind == "points" else DASHES[series.dash],
        "linewidth": series.width,
        "marker": SYMBOLS[series.marker],
        "markersize": (10 if series.marker == "star" else 3.5 if small else 6),
        "markerfacecolor": "white" if series.hollow else colour,
        "markeredgecolor": colour if series.hollow else "white",
        "markeredgewidth": 0.9 if series.hollow else 0.3,
    }


def _draw_series(axes: Any, panel: Panel) -> None:
    drawn = [s for s in panel.series if s.kind != "area" and len(s.x)]
    for area in (series for series in panel.series if series.kind == "area"):
        axes.fill(area.x, area.y, color=area.colour, linewidth=0, zorder=0.8)
    # One call makes every line. Their data are set afterwards, since seaborn would close the gaps.
    seeds = pd.DataFrame({"x": 1.0, "y": 1.0, "line": np.arange(len(drawn)).astype(str)})
    palette = [series.colour for series in drawn]
    sns.lineplot(
        seeds, x="x", y="y", hue="line", palette=palette, estimator=None, legend=False, ax=axes
    )
    for position, (line, series) in enumerate(zip(axes.lines, drawn, strict=True)):
        line.set(
            data=(series.x, series.y), **_look(series), zorder=3 if series.kind == "points" else 2
        )
        line.set(markevery=_marked_points(series, panel, position).tolist())
        line.set_drawstyle("steps-post" if series.kind == "steps" else "default")
    axes.set(xscale="log" if panel.log_x else "linear", yscale="log" if panel.log_y else "linear")
    axes.relim()
    axes.autoscale()
    axes.set(
        **{key: span for key, span in (("xlim", panel.x_range), ("ylim", panel.y_range)) if span}
    )
    for axis, log in ((axes.xaxis, panel.log_x), (axes.yaxis, panel.log_y)):
        if log:
            _log_ticks(axis)
    if panel.x_label == "iteration k":
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    if panel.y_names:
        axes.set_yticks(range(len(panel.y_names)), list(map(printable, panel.y_names)))
        axes.set_ylim(-0.6, len(panel.y_names) - 0.4)
    if panel.square:
        axes.set_box_aspect(1)
        axes.grid(panel.log_x)


def _marked_points(series: Series, panel: Panel, position: int) -> Any:
    """A few points along a line, staggered so that the markers of lines that overlap do not."""
    count = len(series.x)
    if series.every or series.kind == "points" or count <= 6:
        return np.arange(count)
    along = np.log(series.x) if panel.log_x else series.x
    shares = (np.arange(4) + 0.15 + position * 0.382 % 0.8) / 4
    return np.unique(
        np.searchsorted(along, along[0] + shares * (along[-1] - along[0])).clip(0, count - 1)
    )


def _log_ticks(axis: Any) -> None:
    """Powers of ten in plain characters, since the mathematics parser is off."""
    low, high = np.log10(axis.get_view_interval())
    between = (1.0,) if high - low > 2.2 else (1, 2, 5) if high - low > 0.7 else range(1, 10)
    axis.set_major_locator(LogLocator(subs=between, numticks=8))
    axis.set_minor_locator(NullLocator())

    def name(value: float, _: Any) -> str:
        power = math.floor(math.log10(value) + 1e-9)
        if low > -3.5 and high < 4.5:
            return f"{value:g}"
        digit = f"{value / 10.0**power:.3g}"
        return ("" if digit == "1" else f"{digit}·") + f"10{str(power).translate(_RAISED)}"

    axis.set_major_formatter(FuncFormatter(name))


def _draw_cells(axes: Any, panel: Panel) -> None:
    assert panel.cells is not None
    colours, codes = np.unique(panel.cells.colours, return_inverse=True)
    sns.heatmap(
        codes.reshape(np.shape(panel.cells.colours)),
        cmap=ListedColormap(colours.tolist()),
        vmin=-0.5,
        vmax=len(colours) - 0.5,
        annot=np.array(panel.cells.texts),
        fmt="",
        annot_kws={"size": 8, "color": "#222222"},
        linewidths=1,
        cbar=False,
        xticklabels=panel.x_names,
        yticklabels=panel.y_names,
        ax=axes,
    )
    axes.invert_yaxis()
    axes.tick_params(rotation=0)
