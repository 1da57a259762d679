"""Whose Matplotlib style is in force: the user's for their figure, and a fixed one in a report."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from typing import Any

from matplotlib import rc_context, rcParams, rcParamsDefault, style
from matplotlib.colors import to_hex

from .options import Options

REPORT = {
    "font.sans-serif": ["DejaVu Sans"],
    "axes.titlesize": 9.5,
    "legend.fontsize": 8,
    "grid.color": "#ececec",
    "axes.edgecolor": "#999999",
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": rcParamsDefault["axes.prop_cycle"],
    "lines.linewidth": rcParamsDefault["lines.linewidth"],
    "lines.markersize": rcParamsDefault["lines.markersize"],
    "image.cmap": rcParamsDefault["image.cmap"],
    "savefig.dpi": 160,
}
TEXT_AS_TEXT = {"svg.fonttype": "none", "pdf.fonttype": 42, "ps.fonttype": 42}
NARROW = 4.5  # inches: a column of a paper, where the text around is 8 to 10 points
# In points, for a narrow and for a wide figure. 7 is about the least that journals accept.
FONTS = {
    "axes.titlesize": (8.5, 10.5),
    "figure.titlesize": (9.5, 12),
    "axes.labelsize": (8, 10),
    "xtick.labelsize": (7.5, 9),
    "ytick.labelsize": (7.5, 9),
    "legend.fontsize": (7, 9),
}


def setting(key: str) -> Any:
    params: Any = rcParams  # its keys are typed as literals in some releases only
    return params[key]


def is_default(key: str) -> bool:
    defaults: Any = rcParamsDefault
    return bool(setting(key) == defaults[key])


def using(settings: Any) -> AbstractContextManager[None]:
    return rc_context(settings)


@contextmanager
def report_theme(options: Options) -> Iterator[None]:
    """The same on every machine, whatever its matplotlibrc says."""
    import seaborn as sns

    theme = {**sns.axes_style("whitegrid"), **sns.plotting_context("paper"), **REPORT}
    if options.size:  # then they are fitted to that size
        sizes: Any = rcParamsDefault
        theme |= {key: sizes[key] for key in (*FONTS, "font.size")}
    base: Any = "default" if options.style else ["default", theme]
    with style.context(base), style.context(options.style or {}):
        yield


def fitted_fonts(width: float) -> dict[str, float]:
    """Sizes that suit a panel this wide, for whatever the user's style leaves open."""
    if not is_default("font.size"):
        return {}
    return {key: sizes[width >= NARROW] for key, sizes in FONTS.items() if is_default(key)}


def user_cycle() -> list[str]:
    """The colours of the user's style, if it has its own."""
    if is_default("axes.prop_cycle"):
        return []
    return [to_hex(colour) for colour in setting("axes.prop_cycle").by_key().get("color", [])]


def own_colours(options: Options) -> Options:
    if options.cmap or is_default("image.cmap"):
        return options
    return replace(options, cmap=setting("image.cmap"))
