"""Lays a figure's panels, titles and legends out on a Matplotlib figure."""

import io
import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.transforms import offset_copy

from ..support.errors import InputError
from .chart import Figure, Panel, Series
from .lettering import POINTS, points, settle, width_of, wrapped
from .options import Options, Size
from .restyle import panel_list
from .static import draw_panel, legend_handle
from .theme import NARROW, TEXT_AS_TEXT, fitted_fonts, is_default, setting, using

PANEL_WIDTHS = {1: 6.0, 2: 4.4, 3: 3.9}  # inches, by the number of columns
PANEL_SHAPE = 1.3  # width over height, where a given size has to be shared out
LEAST_PANEL = (1.5, 1.0)  # inches, with its labels: a smaller one cannot be read
ROOMY_PANEL = 2.8  # inches: the least width of a panel, where the height is free
Y_AXIS = 0.75  # inches that the ticks and the label of a y axis take
KEY, KEY_PAD, COLUMN_GAP, ROW_GAP = 1.9, 0.5, 1.0, 0.3  # of a legend, in font sizes
LINE = 1.2  # the height of a line of text, in font sizes


class Sheet(Canvas):
    """A Matplotlib figure whose files keep text as text, and the size that was asked for."""

    exact_size = False

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        uncropped = {"savefig.bbox": "standard"} if self.exact_size else {}
        with using({**TEXT_AS_TEXT, **uncropped}), np.errstate(all="ignore"):
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        """A notebook shows it even if pyplot was never imported."""
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


@dataclass
class _Legend:
    entries: list[Series]
    texts: list[str]
    note: str
    columns: int
    height: float  # inches


def draw(figure: Figure, options: Options, ax: Any = None) -> Canvas:
    with np.errstate(all="ignore"):
        if ax is not None:
            return _on_axes(figure, options, list(np.ravel(ax)))
        size = options.size
        if size is None and len(figure.panels) == 1 and not is_default("figure.figsize"):
            size = tuple(setting("figure.figsize"))
        columns = _columns(len(figure.panels), size)
        width = size[0] / columns if size else PANEL_WIDTHS[columns]
        with using(fitted_fonts(width if size else NARROW)):
            return _on_sheet(figure, options, size, columns, width)


def _columns(count: int, size: Size | None) -> int:
    if size is None:
        return 2 if count == 4 else min(count, 3)
    width, height = size
    if height is None:
        return int(np.clip(width // ROOMY_PANEL, 1, _columns(count, None)))
    return max(
        range(1, count + 1),
        key=lambda n: min(width / n, PANEL_SHAPE * height / math.ceil(count / n)),
    )


def _on_sheet(
    figure: Figure, options: Options, size: Size | None, columns: int, width: float
) -> Canvas:
    panels, place = figure.panels, options.legend or "below"
    rows, inside = math.ceil(len(panels) / columns), place not in ("below", "none")
    apart = inside or (figure.legend_in_panels and len(panels) > 1 and place != "none")
    own = [
        _fitted(_entries(figure, panel, inside) if apart else [], [], width - Y_AXIS, options)
        for panel in panels
    ]
    entries = [] if apart or place == "none" else figure.legend()
    shared = _fitted(entries, figure.notes, width * columns - 0.15, options)
    under = 0.0 if inside else max(legend.height for legend in own)
    if size is None or size[1] is None:
        heading = 0.3 * bool(figure.heading)
        height = (_panel_height(panels, width) + under) * rows + shared.height + heading + 0.1
    else:
        height = size[1]
    room = (height - shared.height) / rows - under
    if width < LEAST_PANEL[0] or room < LEAST_PANEL[1]:
        warnings.warn(
            f"{figure.name} is cramped at {width * columns:g} by {height:g} inches: "
            "make it larger, or show less with where, panel or legend",
            stacklevel=2,
        )
    canvas = Sheet((size[0] if size else width * columns, height), dpi=options.dpi)
    canvas.exact_size = options.size is not None
    canvas.set_layout_engine("constrained", w_pad=0.09 if size is None else 0.04, h_pad=0.04)
    for position, (panel, legend) in enumerate(zip(panels, own, strict=True)):
        axes = canvas.add_subplot(rows, columns, position + 1)
        _fill(axes, panel, options, (width - _y_axis(panel), room - _x_axis() - 0.2))
        _beside(axes, legend, place, options)
    if figure.heading:
        heading_text = wrapped(
            figure.heading, points("figure.titlesize"), width * columns - 0.2, options.math
        )
        settle(canvas.suptitle(heading_text), options.math)
    _add(canvas, shared, options, loc="outside lower center", frameon=False)
    return canvas


def _on_axes(figure: Figure, options: Options, given: list[Any]) -> Canvas:
    if not all(isinstance(axes, Axes) for axes in given):
        raise InputError("ax takes Matplotlib axes, such as those of plt.subplots()")
    if len(given) < len(figure.panels):
        raise InputError(
            f"{figure.name} has {len(figure.panels)} panels: give ax as many axes, or choose with "
            f"where or panel ({panel_list(figure)})"
        )
    canvas = given[0].figure.figure  # the whole figure, also from a subfigure
    if options.size:
        canvas.set_size_inches(options.size[0], options.size[1] or canvas.get_figheight())
    for axes, panel in zip(given, figure.panels, strict=False):
        room = axes.bbox.width / canvas.dpi, axes.bbox.height / canvas.dpi
        fonts = fitted_fonts(room[0])
        with using({key: size for key, size in fonts.items() if key.startswith("legend")}):
            _fill(axes, panel, options, room)
            place = options.legend or ("below" if panel.cells else "best")
            entries = [] if place == "none" else _entries(figure, panel, True)
            notes = figure.notes if panel is figure.panels[-1] else []
            _beside(axes, _fitted(entries, notes, room[0], options), place, options)
    if figure.heading:
        settle(given[0].figure.suptitle(figure.heading), options.math)
    return canvas


def _entries(figure: Figure, panel: Panel, inside: bool) -> list[Series]:
    return figure.legend(panel) if inside or figure.legend_in_panels else []


def _panel_height(panels: list[Panel], width: float) -> float:
    names = max(len(panel.y_names) for panel in panels)
    height = max(min(4.0 if len(panels) == 1 else 3.0, 0.72 * width + 0.1), 0.23 * names + 0.8)
    return max(height, min(width, 4.6)) if panels[0].square else height


def _y_axis(panel: Panel) -> float:
    names = (width_of(name, points("ytick.labelsize")) + 0.2 for name in panel.y_names)
    return max([Y_AXIS, *names])


def _x_axis() -> float:
    """Inches that the ticks and the label of an x axis take."""
    return (LINE * (points("xtick.labelsize") + points("axes.labelsize")) + 9) / POINTS


def _fill(axes: Axes, panel: Panel, options: Options, room: tuple[float, float]) -> None:
    draw_panel(axes, panel, room, options.math)
    title, label = points("axes.titlesize"), points("axes.labelsize")
    for text in (
        axes.set_title(wrapped(panel.title, title, room[0], options.math)),
        axes.set_xlabel(wrapped(panel.x_label, label, room[0], options.math)),
        axes.set_ylabel(wrapped(panel.y_label, label, room[1] + 0.4, options.math)),
    ):
        settle(text, options.math)


def _fitted(entries: list[Series], notes: list[str], room: float, options: Options) -> _Legend:
    """In as few rows as the width allows."""
    size = points("legend.fontsize")
    em = size / POINTS
    key = (KEY + KEY_PAD) * em
    texts = [wrapped(series.label, size, room - key - em, options.math) for series in entries]
    widths = np.array([width_of(text, size) + key + COLUMN_GAP * em for text in texts])
    fitting = [
        count
        for count in range(1, len(texts) + 1)
        if sum(column.max() for column in np.array_split(widths, count)) <= room
    ]
    columns = min(fitting, key=lambda count: math.ceil(len(texts) / count), default=1)
    heights = np.array([LINE * (text.count("\n") + 1) + ROW_GAP for text in texts])
    note = wrapped(" ".join(notes), size, room - em, options.math)
    lines = max(column.sum() for column in np.array_split(heights, columns))
    lines += LINE * (note.count("\n") + 1) * bool(note)
    return _Legend(entries, texts, note, columns, (lines + bool(lines)) * em)


def _beside(axes: Axes, legend: _Legend, place: str, options: Options) -> None:
    if place not in ("below", "none"):
        legend.columns = 1
        _add(axes, legend, options, loc=place)
        return
    canvas: Any = axes.figure.figure
    below = offset_copy(axes.transAxes, canvas, y=-_x_axis())
    anchor = {"bbox_to_anchor": (0.5, 0), "bbox_transform": below}
    _add(axes, legend, options, loc="upper center", frameon=False, **anchor)


def _add(owner: Axes | Canvas, legend: _Legend, options: Options, **place: Any) -> None:
    if not legend.entries and not legend.note:
        return
    drawn = owner.legend(
        [legend_handle(series) for series in legend.entries],
        ["x"] * len(legend.entries),
        ncols=legend.columns,
        title=legend.note or None,
        title_fontproperties={"size": points("legend.fontsize"), "style": "italic"},
        handlelength=KEY,
        handletextpad=KEY_PAD,
        columnspacing=COLUMN_GAP,
        labelspacing=ROW_GAP,
        borderaxespad=0.2,
        **place,
    )
    for text, words in zip(drawn.get_texts(), legend.texts, strict=True):
        text.set_text(words)  # afterwards, as a label that starts with _ would be dropped
    for text in (*drawn.get_texts(), drawn.get_title()):
        settle(text, options.math)
