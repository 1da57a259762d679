"""What a user may ask of a figure: the same in Python, as flags and in an experiment file."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, TypeAlias

from ..support.errors import InputError, unknown_name

Limits: TypeAlias = tuple[float | None, float | None]  # None keeps that end
Size: TypeAlias = tuple[float, float | None]  # without a height, the panels get what they need
Texts: TypeAlias = str | list[str]  # for the figure, or for each panel
Names: TypeAlias = dict[str, str] | list[str]  # by name, or in the order of the legend
SYNONYMS = {
    "colours": "colors",
    "color": "colors",
    "colour": "colors",
    "label": "labels",
    "filter": "where",
    "figsize": "size",
}
INCHES = (1.0, 100.0)  # less leaves no room for axes, and more was meant as pixels
DPI = (10.0, 2400.0)
PLACES = ("below", "best", "upper left", "upper right", "lower left", "lower right", "none")


@dataclass(frozen=True)
class Options:
    """docs/figures.md describes each."""

    where: list[Any] = field(default_factory=list)  # conditions that must all hold
    panel: int | str | None = None
    title: Texts | None = None
    xlabel: Texts | None = None
    ylabel: Texts | None = None
    size: Size | None = None
    dpi: float | None = None
    labels: Names = field(default_factory=dict)
    colors: Names = field(default_factory=dict)
    xlim: Limits | None = None
    ylim: Limits | None = None
    xscale: str | None = None
    yscale: str | None = None
    legend: str | None = None
    notes: bool = True
    math: bool = False
    style: Any = None  # whatever matplotlib.style.context takes
    x: str | None = None
    y: str | None = None
    value: str | None = None
    cmap: str | None = None


NAMES = tuple(each.name for each in fields(Options))


def spelled_out(given: Mapping[str, Any]) -> dict[str, Any]:
    return {SYNONYMS.get(key, key): value for key, value in given.items() if value is not None}


def parse_options(given: Mapping[str, Any]) -> Options:
    values = spelled_out(given)
    for key in values:
        if key not in NAMES:
            raise unknown_name("figure option", key, NAMES)
    return Options(**{key: _READERS[key](key, value) for key, value in values.items()})


def _pair(key: str, value: Any, example: str) -> Limits:
    parts = (
        re.split(r"\s*[x\N{MULTIPLICATION SIGN},]\s*|\s+", value) if type(value) is str else value
    )
    try:
        low, high = (None if p is None or p in ("", "auto") else float(p) for p in parts)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{key} takes two numbers, such as {example}, not {value!r}") from None
    if (low is not None and not math.isfinite(low)) or (
        high is not None and not math.isfinite(high)
    ):
        raise InputError(f"{key} takes finite numbers, not {value!r}")
    return low, high


def _size(key: str, value: Any) -> Limits:
    alone = isinstance(value, int | float) or re.fullmatch(r"[\d.]+", str(value))
    width, height = _pair(key, (value, None) if alone else value, "3.3,2.5")
    sides = [width or 0.0] if height is None else [width or 0.0, height]
    if not all(INCHES[0] <= side <= INCHES[1] for side in sides):
        raise InputError(f"size is a width, or a width and a height, of 1 to 100 inches: {value!r}")
    return width, height


def _limits(key: str, value: Any) -> Limits:
    low, high = _pair(key, value, "1,200")
    if low is not None and low == high:
        raise InputError(f"{key} needs two different ends, not {value!r}")
    return low, high


def _dpi(key: str, value: Any) -> float:
    if not isinstance(value, int | float) or not DPI[0] <= value <= DPI[1]:
        raise InputError(f"dpi is a number from {DPI[0]:g} to {DPI[1]:g}, not {value!r}")
    return value


def _texts(key: str, value: Any) -> Texts:
    return list(map(str, value)) if isinstance(value, list | tuple) else str(value)


def _names(key: str, value: Any, read: Callable[[Any], str]) -> Names:
    if isinstance(value, Mapping):
        return {str(name): read(entry) for name, entry in value.items()}
    if isinstance(value, list | tuple):
        return list(map(read, value))
    raise InputError(f"{key} is a mapping from names in the legend, or a list, not {value!r}")


def _labels(key: str, value: Any) -> Names:
    return _names(key, value, lambda text: "" if text is None or text is False else str(text))


def _colours(key: str, value: Any) -> Names:
    from matplotlib.colors import is_color_like, to_hex

    def read(colour: Any) -> str:
        if not is_color_like(colour):
            raise InputError(f"{colour!r} is not a colour; try a name such as red, or #0072b2")
        return to_hex(colour)

    return _names(key, [value] if isinstance(value, str) else value, read)


def _cmap(key: str, value: Any) -> str:
    from matplotlib import colormaps

    return _one_of(*colormaps)(key, value)


def _one_of(*choices: str) -> Callable[[str, Any], str]:
    def read(key: str, value: Any) -> str:
        if value not in choices:
            raise unknown_name(key, value, choices)
        return str(value)

    return read


def _legend(key: str, value: Any) -> str | None:
    if isinstance(value, bool):
        return None if value else "none"
    return _one_of(*PLACES)(key, value)


def _switch(key: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{key} is true or false, not {value!r}")
    return value


def _where(key: str, value: Any) -> list[Any]:
    """A list of truth values is one mask; any other list holds several conditions."""
    several = isinstance(value, list) and not any(_is_truth(entry) for entry in value)
    return list(value) if several else [value]


def _is_truth(entry: Any) -> bool:
    return isinstance(entry, bool) or getattr(entry, "shape", None) == ()


def _style(key: str, value: Any) -> Any:
    from matplotlib import style

    try:
        with style.context(value):
            return value
    except (OSError, KeyError, ValueError, TypeError) as error:
        if isinstance(value, str):
            raise unknown_name("style", value, ["default", *style.available]) from None
        raise InputError(f"the style could not be used: {error}") from None


_READERS: dict[str, Callable[[str, Any], Any]] = {
    "where": _where,
    "panel": lambda _, value: int(value) if str(value).isdecimal() else str(value),
    **dict.fromkeys(("title", "xlabel", "ylabel"), _texts),
    "size": _size,
    "dpi": _dpi,
    "labels": _labels,
    "colors": _colours,
    **dict.fromkeys(("xlim", "ylim"), _limits),
    **dict.fromkeys(("xscale", "yscale"), _one_of("linear", "log")),
    "legend": _legend,
    **dict.fromkeys(("notes", "math"), _switch),
    "style": _style,
    **dict.fromkeys(("x", "y", "value"), lambda _, value: str(value)),
    "cmap": _cmap,
}
