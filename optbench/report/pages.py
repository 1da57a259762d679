"""Fills the report's template. Everything that the page needs is inside it."""

import json
from collections import Counter
from functools import cache
from itertools import groupby

import pandas as pd
from jinja2 import Environment
from markupsafe import Markup

from . import ranking_text
from .answers import answers_of
from .chart import GLYPHS, HOLLOW_GLYPHS, Figure
from .entries import setting_text
from .findings import Finding
from .formats import plain
from .overall import Overall
from .payload import column_of, filters_of, payload, settings_of
from .study import Study
from .templates import asset, new_environment
from .views import masks_of

SCRIPTS = ("data.js", "charts.js", "view.js", "explorer.js", "runs.js", "answers.js", "main.js")
# Besides the figure that leads. The first is the ranking, drawn.
UNFOLDED = ("performance_profile", "noise_floor")
MAX_ROWS = 300  # of a table on the page; its CSV file has all
Topics = list[tuple[str, list[Finding]]]


@cache
def _templates() -> Environment:
    templates = new_environment()
    templates.filters |= {"plain": plain, "numeric": pd.api.types.is_numeric_dtype}
    templates.filters |= {"setting": setting_text, "by_urgency": _by_urgency}
    templates.globals |= {
        "glyphs": GLYPHS,
        "hollow_glyphs": HOLLOW_GLYPHS,
        "words": ranking_text,
        "max_rows": MAX_ROWS,
    }
    return templates


def _by_urgency(findings: list[Finding]) -> tuple[Topics, Topics]:
    """The topics that are always in sight, and those that are folded."""
    urgent: Topics = []
    others: Topics = []
    for topic, members in groupby(findings, lambda finding: finding.topic):
        group = list(members)
        in_sight = topic == "Overview" or any(finding.alarm for finding in group)
        (urgent if in_sight else others).append((topic, group))
    return urgent, others


def report_page(study: Study, figures: list[Figure], overall: Overall | None = None) -> str:
    """A study of a sample comes with what is true of all the runs."""
    from plotly.offline import get_plotlyjs

    macros = _templates().get_template("answers.html").make_module({"sample": study.sample})

    def part(name: str, content: object) -> str:
        return str(getattr(macros, name)(content))

    results = study.sample.whole if study.sample else study.results
    sweeps = results.store.manifests() if results.sweep is None else {}
    only = next(iter(sweeps.values())) if len(sweeps) == 1 else None
    lead = next((index for index, figure in enumerate(figures) if figure.leads), None)
    environments = Counter(
        text for _, piece in results.pieces(["environment"]) for text in piece[0].to_pylist()
    )
    settings = settings_of(study)
    masks = masks_of(filters_of(study, settings), column_of(study.runs.algorithm))
    answers = answers_of(study, masks, part)
    unfiltered = {
        name: Markup(variants[0])
        for answer in answers.values()
        for name, variants in answer["parts"].items()
    }
    template = _templates().get_template("report.html")
    return template.render(
        title=results.sweep or (only.name if only else "All sweeps"),
        description=results.description or (only.description if only else ", ".join(sweeps)),
        parts=unfiltered,
        sample=study.sample,
        overall=overall and Markup(part("overall", overall)),
        unfolded=UNFOLDED,
        draws=study.draws,
        figures=figures,
        lead=None if lead is None else figures[lead],
        lead_index=lead,
        environments=[(json.loads(text), count) for text, count in environments.items()],
        payload=payload(study, figures, settings, answers),
        plotly=Markup(get_plotlyjs()),
        script=Markup("\n").join(map(asset, SCRIPTS)),
    )
