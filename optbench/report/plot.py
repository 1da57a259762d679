"""One figure by its name, as a user asked for it."""

import warnings
from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any

from matplotlib import style
from matplotlib.figure import Figure as Canvas

from ..store.results import StoredRuns
from ..support.errors import InputError, unknown_name
from .chart import Figure
from .costs import Cost
from .figures import AGAINST_COST, ON_REQUEST, RECIPES, figures_of
from .figures.heatmap import heatmap_of
from .figures.titles import with_full_titles
from .files import save
from .layout import draw
from .options import NAMES, SYNONYMS, Options, parse_options, spelled_out
from .restyle import restyled
from .selection import chosen, column_named
from .study import Study, study_of
from .theme import own_colours, report_theme
from .wishes import FIGURE, base_name, wishes_of


def plot(results: StoredRuns, name: str, ax: Any, given: Mapping[str, Any]) -> Canvas:
    name, options = _asked(results, name, given)
    with style.context(options.style or {}):
        return draw(_made(results, name, options), options, ax)


def write_plot(results: StoredRuns, name: str, given: Mapping[str, Any], out: Path) -> None:
    name, options = _asked(results, name, given)
    with style.context(options.style or {}):
        save(draw(_made(results, name, options), options), out, options.dpi)


def report_figures(study: Study) -> list[tuple[Figure, Options]]:
    """The report's own, with those that the experiment file asks for in their place or after."""
    found = {figure.name: (_marked(figure, study), Options()) for figure in figures_of(study)}
    results = study.sample.whole if study.sample else study.results
    for name in wishes_of(results):
        try:
            base, options = _asked(results, name, {})
            with report_theme(options):
                figure = _made(results, base, options, study)
            figure.name = name  # a new Figure would take its notes from the caption again
            found[name] = figure, options
        except InputError as error:
            # The unstyled figure must not pass for the one that was asked for.
            found.pop(name, None)
            warnings.warn(f"the figure '{name}' is left out: {error}", stacklevel=2)
    return list(found.values())


def _asked(results: StoredRuns, name: str, given: Mapping[str, Any]) -> tuple[str, Options]:
    """What is asked now goes on top of what the experiment file asked."""
    wishes = wishes_of(results)
    values = dict(wishes.get(name, {}))
    name = values.pop(FIGURE, name)
    try:
        base_name(name)
    except InputError:
        raise unknown_name("figure", name, [*RECIPES, *wishes]) from None
    keywords = {key: value for key, value in given.items() if SYNONYMS.get(key, key) not in NAMES}
    for key, value in spelled_out({k: v for k, v in given.items() if k not in keywords}).items():
        merges = key != "where" and isinstance(value, Mapping) and type(values.get(key)) is dict
        values[key] = {**values[key], **value} if merges else value
    for key in keywords:
        try:
            column_named(key, results.columns)
        except InputError:
            raise unknown_name("option or key", key, [*NAMES, *results.columns]) from None
    options = parse_options(values)
    return name, replace(options, where=[*options.where, *([keywords] if keywords else [])])


def _made(results: StoredRuns, name: str, options: Options, study: Study | None = None) -> Figure:
    if not len(results):
        raise InputError(f"there are no runs to draw in {results.store.path}")
    if study is None or options.where:
        current = results.latest() if results.sweep is None else results
        kept = current.ids.among(chosen(results, options.where))
        if not kept.any():
            raise InputError(
                "an edit has superseded the runs that meet the filter; load their sweep"
            )
        study = study_of(current, current.only(kept))
    options = own_colours(options)
    figure = restyled(_built(with_full_titles(study), name, options), options, study.runs)
    return _marked(figure, study)


def _marked(figure: Figure, study: Study) -> Figure:
    """No option takes this note away, since the figure would pass for that of all runs."""
    if study.sample:
        figure.notes = [*figure.notes, study.sample.remark]
        figure.caption = f"{study.sample.remark} {figure.caption}"
    return figure


def _built(study: Study, name: str, options: Options) -> Figure:
    base = base_name(name)
    if base in AGAINST_COST and options.x in list(Cost) and not (options.y or options.value):
        study = copy(study)
        study.against = options.x
    elif base != "heatmap" and (options.x or options.y or options.value):
        other = f", whose x may be {' or '.join(Cost)}" if base in AGAINST_COST else ""
        raise InputError(f"x, y and value belong to the heatmap, and not to {name}{other}")
    if study.drawn.empty:
        raise InputError(f"{name} cannot be drawn: every run was skipped or failed")
    if base == "heatmap":
        return heatmap_of(study, options.x, options.y, options.value, options.cmap)
    for build in (RECIPES[base].build, ON_REQUEST.get(base)):
        for figure in build(study) if build else ():
            if figure.name == name and figure.panels:
                return figure
    if name != base:
        raise InputError(f"there is no {name}: these runs do not fill that many parts of {base}")
    raise InputError(f"{name} cannot be drawn from these runs: it needs {RECIPES[base].needs}")
