"""Fills the HTML templates. Everything that a page needs is inside it."""

import json
from collections import Counter
from functools import cache
from itertools import groupby
from pathlib import Path

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from .chart import Figure
from .comparison import Comparison
from .findings import findings_of
from .formats import Table, plain
from .payload import payload
from .study import Study

FOLDER = Path(__file__).parent / "page"
SCRIPTS = ("data.js", "charts.js", "view.js", "explorer.js", "runs.js", "main.js")
MAX_ROWS = 300  # of a table on the page; its CSV file has all
GLYPHS = {"circle": "●", "square": "■", "triangle-up": "▲", "diamond": "◆", "triangle-down": "▼",
          "cross": "✚", "x": "✖", "pentagon": "⬟", "triangle-left": "◀", "triangle-right": "▶",
          "hexagon": "⬢", "star": "★", "": ""}  # fmt: skip


@cache
def _templates() -> Environment:
    templates = Environment(loader=FileSystemLoader(FOLDER), autoescape=True, trim_blocks=True,
                            undefined=StrictUndefined, keep_trailing_newline=True)  # fmt: skip
    templates.filters |= {"plain": plain, "numeric": pd.api.types.is_numeric_dtype}
    templates.globals |= {"glyphs": GLYPHS, "max_rows": MAX_ROWS, "style": _asset("page.css")}
    return templates


def _asset(name: str) -> Markup:
    return Markup((FOLDER / name).read_text(encoding="utf-8"))


def report_page(study: Study, figures: list[Figure], tables: list[Table]) -> str:
    from plotly.offline import get_plotlyjs

    results = study.results
    sweeps = results.store.manifests() if results.sweep is None else {}
    only = next(iter(sweeps.values())) if len(sweeps) == 1 else None
    lead = next((index for index, figure in enumerate(figures) if figure.leads), None)
    environments = Counter(results.table(["environment"]).column(0).to_pylist())
    return (
        _templates()
        .get_template("report.html")
        .render(
            title=results.sweep or (only.name if only else "All sweeps"),
            description=results.description or (only.description if only else ", ".join(sweeps)),
            findings=[
                (topic, list(group))
                for topic, group in groupby(findings_of(study), lambda f: f.topic)
            ],
            figures=figures,
            lead=None if lead is None else figures[lead],
            lead_index=lead,
            tables=[table for table in tables if table.name != "runs"],
            environments=[(json.loads(text), count) for text, count in environments.items()],
            payload=payload(study, figures),
            plotly=Markup(get_plotlyjs()),
            script=Markup("\n").join(map(_asset, SCRIPTS)),
        )
    )


def comparison_page(comparison: Comparison, a: str, b: str) -> str:
    return _templates().get_template("comparison.html").render(found=comparison, a=a, b=b)
