"""What `optbench.load` and `optbench.sweep` return."""

from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..store.results import StoredRuns
from ..store.store import Store
from ..store.totals import totals_of
from .display import expectations_html, runs_html, totals_html

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Results(StoredRuns):
    """`runs` has a row for each run, `checks` for each run and theorem, `trace(id)` for each k."""

    def report(self, out: str | Path | None = None) -> Path:
        """Write the report and return its index.html."""
        from ..report.write import write_report

        return write_report(self, out)

    def plot(self, name: str = "convergence", *, ax: Any = None, **options: Any) -> "Figure":
        """A figure of the report as a Matplotlib figure, in the Matplotlib style that is in force.

        where: the runs to show, as a mapping, a pandas query, a mask over `runs` or a function.
            Keywords such as `method="gd"` filter too.
        title, xlabel, ylabel: plain text, unless `math=True`.
        size: the width and the height in inches, or the width alone.
        labels, colors: from a name in the legend to its new text or colour. "" hides an entry.
        xlim, ylim: two ends, of which one may be None.
        ax: your own axes to draw on, one for each panel.
        x, y, value: the keys and the column of a `heatmap`. Curves take `x="passes"`.

        docs/figures.md has the rest: panel, legend, notes, xscale, yscale, style, cmap and dpi.
        """
        from ..report.plot import plot

        return plot(self, name, ax, options)

    def ranking(self) -> pd.DataFrame:
        """A row for each solver in each setting, the best first. docs/reports.md has the rule."""
        from ..report.ranking_frame import ranking_frame

        return ranking_frame(self.latest() if self.sweep is None else self)

    def __repr__(self) -> str:
        statuses = self.select(["status"]).status.value_counts()
        counts = ", ".join(f"{n} {status}" for status, n in statuses.items())
        return f"Results({self.sweep or 'all sweeps'}: {counts or 'no runs'})"

    def _repr_html_(self) -> str:
        if self.is_large:
            tables = totals_html(totals_of(self.store, self.ids))
        else:
            tables = runs_html(self.runs) + expectations_html(self.expectations)
        return f"<p>{escape(repr(self))}</p>{tables}"


def load(store: str | Path = "runs", sweep: str | None = None) -> Results:
    """Every run in a store, or those of one sweep."""
    return Results(Store(store), sweep)
