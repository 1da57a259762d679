"""Writes a report: index.html, figures/ and tables/."""

import re
from pathlib import Path

from ..files import write_text
from ..model.errors import InputError
from ..store.results import Results
from . import figures, tables
from .formats import to_csv, to_latex
from .pages import report_page
from .static import save_figure
from .study import Study

_OURS = re.compile(rf"({'|'.join([*figures.NAMES, *tables.NAMES])})(_\d)?\.(pdf|svg|png|csv|tex)")


def write_report(results: Results, out: str | Path | None = None) -> Path:
    if not len(results):
        raise InputError(f"there are no runs to report in {results.store.path}")
    folder = results.store.report_folder(results.sweep) if out is None else Path(out)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, but a report is a folder")
    study = Study(results.latest() if results.sweep is None else results)
    drawn, tabulated = figures.figures_of(study), tables.tables_of(study)
    write_text(folder / "index.html", report_page(study, drawn, tabulated))
    for table in tabulated:
        write_text(folder / "tables" / f"{table.name}.csv", to_csv(table.frame))
        write_text(folder / "tables" / f"{table.name}.tex", to_latex(table))
    for figure in drawn:
        save_figure(figure, folder / "figures")
    # A figure of an earlier report must not pass for one of this.
    current = {figure.name for figure in drawn} | {table.name for table in tabulated}
    for file in [*folder.glob("figures/*"), *folder.glob("tables/*")]:
        if _OURS.fullmatch(file.name) and file.stem not in current:
            file.unlink()
    return folder / "index.html"
