"""Puts a user's words, colours and limits on a figure, for its files and for the page alike."""

import re
import warnings
from collections.abc import Callable, Iterable
from copy import deepcopy

import numpy as np
import pandas as pd

from ..support.errors import InputError
from .chart import GREY, INK, Figure, Panel, Series, shade
from .options import Limits, Options, Texts
from .theme import user_cycle


def restyled(figure: Figure, options: Options, runs: pd.DataFrame) -> Figure:
    figure = deepcopy(figure)
    if options.panel is not None:
        figure.panels = [_one_panel(figure, options.panel)]
    _recolour(figure, options, runs)
    _reword(figure, options, runs)
    if isinstance(options.title, str) and len(figure.panels) > 1:
        figure.heading, figure.title = options.title, options.title or figure.title
    else:
        _set_texts(figure, "title", options.title)
    _set_texts(figure, "x_label", options.xlabel)
    _set_texts(figure, "y_label", options.ylabel)
    for panel in figure.panels:
        _set_axis(panel, "x", options.xscale, options.xlim)
        _set_axis(panel, "y", options.yscale, options.ylim)
    if not options.notes:
        figure.notes = []
    return figure


def panel_list(figure: Figure) -> str:
    return "; ".join(f"{number}: {p.title}" for number, p in enumerate(figure.panels, 1))


def _one_panel(figure: Figure, wanted: int | str) -> Panel:
    if isinstance(wanted, int):
        found = figure.panels[wanted - 1 : wanted] if wanted > 0 else []
    else:
        whole = re.compile(rf"(?<!\w){re.escape(wanted)}(?!\w)")
        found = [panel for panel in figure.panels if whole.search(panel.title)]
    if len(found) != 1:
        raise InputError(f"panel={wanted} must name one of these panels: {panel_list(figure)}")
    return found[0]


def _set_texts(figure: Figure, name: str, given: Texts | None) -> None:
    if given is None:
        return
    texts = [given] * len(figure.panels) if isinstance(given, str) else given
    if len(texts) != len(figure.panels):
        raise InputError(f"{len(texts)} texts were given for these panels: {panel_list(figure)}")
    for panel, text in zip(figure.panels, texts, strict=True):
        setattr(panel, name, text)


def _set_axis(panel: Panel, axis: str, scale: str | None, limits: Limits | None) -> None:
    if scale is None and limits is None:
        return
    if getattr(panel, f"{axis}_names"):
        raise InputError(f"the {axis} axis lists values, so it has no limits or scale; use where")
    is_rates = bool(getattr(panel, f"{axis}_ticks"))
    if is_rates and scale:
        raise InputError(f"the {axis} axis shows rates on a scale of its own")
    log = scale == "log" if scale else getattr(panel, f"log_{axis}")
    values = np.concatenate([getattr(series, axis) for series in panel.series])
    values = values[np.isfinite(values) & ((values > 0) | (not log))]
    if not len(values):
        raise InputError(f"nothing is above 0, so the {axis} axis cannot be logarithmic")
    usual = getattr(panel, f"{axis}_range")
    if usual and log and usual[0] <= 0:
        usual = None
    setattr(panel, f"log_{axis}", log)
    setattr(panel, f"{axis}_range", usual)
    if limits is None:
        return
    if is_rates:
        limits = _rate_limits(axis, limits)
    pairs = zip(limits, usual or (values.min(), values.max()), strict=True)
    low, high = (float(kept if end is None else end) for end, kept in pairs)
    if log and min(low, high) <= 0:
        raise InputError(
            f"the {axis} axis is logarithmic, so {axis}lim must be above 0; "
            f"or set {axis}scale to linear"
        )
    setattr(panel, f"{axis}_range", (low, high))


def _rate_limits(axis: str, limits: Limits) -> Limits:
    """Such an axis is labelled with rates, and its positions are digits per iteration."""
    if any(rate is not None and (rate <= 0 or rate == 1) for rate in limits):
        raise InputError(f"{axis}lim takes rates here, such as 0.999,0.5; 0 and 1 are out of reach")
    low, high = (None if rate is None else abs(float(np.log10(rate))) for rate in limits)
    return low, high


def _every_series(figure: Figure) -> list[Series]:
    return [*figure.extra_legend, *(series for panel in figure.panels for series in panel.series)]


def _head(label: str) -> str:
    """Without the figures that follow, as in `gd: slope 1.02`."""
    return re.split(r": |, ", label)[0]


def _owners(series: Series, methods: dict[str, str], solvers: dict[str, str]) -> list[str]:
    """The solver and then the method whose series it is, if it has one."""
    names = {solvers[run] for run in series.runs} or {*series.hover, _head(series.label)}
    names &= {*methods, *methods.values()}
    algorithms = {methods.get(name, name) for name in names}
    return [name for group in (names, algorithms) if len(group) == 1 for name in group]


def _ownership(runs: pd.DataFrame) -> Callable[[Series], list[str]]:
    methods = {
        name: algorithm
        for column in (runs.solver, runs.scheme)
        for name, algorithm in zip(column, runs.algorithm, strict=True)
    }
    solvers = runs.solver.to_dict()
    return lambda series: _owners(series, methods, solvers)


def _recolour(figure: Figure, options: Options, runs: pd.DataFrame) -> None:
    owners, given = _ownership(runs), options.colors or user_cycle()
    if not given:
        return
    owned = [s for s in _every_series(figure) if owners(s) and s.colour not in (INK, GREY)]
    if isinstance(given, list):
        usual = list(dict.fromkeys(series.colour for series in owned))
        if len(given) < len(usual) and not options.colors:
            return  # a style's cycle is too short to tell the solvers apart
        _swap(_every_series(figure), dict(zip(usual, given, strict=False)))
        return
    steps = dict(zip(runs.solver, runs.step, strict=True))
    used: set[str] = set()
    for group in [figure.extra_legend, *(panel.series for panel in figure.panels)]:
        swaps, singles = {}, []
        for series in group:
            own = owners(series) if series.colour not in (INK, GREY) else []
            names = [series.label, _head(series.label), *own[:1], *map(steps.get, own[:1]), *own]
            if name := next((name for name in names if name in given), None):
                used.add(name)
                if own:
                    swaps[series.colour] = given[name]
                else:
                    singles.append((series, given[name]))
        _swap(group, swaps)
        for series, colour in singles:
            series.colour, series.key = colour, series.key and colour
    if not used:
        _warn_unused("colors", given, figure)


def _swap(group: Iterable[Series], swaps: dict[str, str]) -> None:
    """A curve's prediction, guarantee and band over seeds follow its colour."""
    swaps = {shade(old, 0, 2): shade(new, 0, 2) for old, new in swaps.items()} | swaps
    for series in group:
        series.colour = swaps.get(series.colour, series.colour)
        series.key = swaps.get(series.key, series.key)


def _reword(figure: Figure, options: Options, runs: pd.DataFrame) -> None:
    given = options.labels
    if not given:
        return
    if isinstance(given, list):
        owners = _ownership(runs)
        entries = sorted(figure.legend(), key=lambda series: not owners(series))
        if len(given) > len(entries):
            raise InputError(f"{len(given)} labels were given for a legend of {len(entries)}")
        given = {series.label: text for series, text in zip(entries, given, strict=False)}
    words = given
    longest_first = sorted(filter(None, words), key=len, reverse=True)
    # Whole words only, and never part of a number: 1/L is not in 0.1/L.
    pattern = re.compile(rf"(?<![\w.])({'|'.join(map(re.escape, longest_first))})(?!\w|\.\d)")
    used: list[str] = []

    def new(match: re.Match[str]) -> str:
        used.append(match[0])
        return words.get(match[0], "")

    def reworded(text: str) -> str:
        return pattern.sub(new, text).strip()

    def entry(text: str) -> str:
        start = pattern.match(text)
        changed = reworded(text)
        return "" if start and not words.get(start[0]) else changed

    for series in _every_series(figure):
        series.label = entry(series.label)
    figure.notes = list(filter(None, map(entry, figure.notes)))
    # To hide `gd` from a legend is not to take it out of a title.
    words = {old: text or old for old, text in words.items()}
    for panel in figure.panels:
        for name in ("title", "x_label", "y_label"):
            setattr(panel, name, reworded(getattr(panel, name)))
        panel.x_names = list(map(reworded, panel.x_names))
        panel.y_names = list(map(reworded, panel.y_names))
        if panel.cells:
            panel.cells.texts = [list(map(reworded, row)) for row in panel.cells.texts]
            if scale := panel.cells.scale:
                scale.label = reworded(scale.label)
    if not used:
        _warn_unused("labels", given, figure)


def _warn_unused(option: str, given: Iterable[str], figure: Figure) -> None:
    """Only if none is used, since one dictionary may serve many figures."""
    legend = ", ".join(f"'{series.label}'" for series in figure.legend())
    message = f"{option}: {figure.name} has none of {', '.join(given)}; its legend has {legend}"
    warnings.warn(message, stacklevel=2)
