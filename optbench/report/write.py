"""Writes a report: index.html, figures/ and tables/."""

import re
from pathlib import Path

from ..store.results import StoredRuns
from ..support.errors import InputError
from ..support.files import write_text
from . import figures, tables
from .files import save_for_report
from .formats import to_csv, to_latex
from .overall import overall_of
from .pages import report_page
from .plot import report_figures
from .study import study_of

_OURS = re.compile(rf"({'|'.join([*figures.NAMES, *tables.NAMES])})(_\d)?\.(pdf|svg|png|csv|tex)")


def write_report(results: StoredRuns, out: str | Path | None = None) -> Path:
    if not len(results):
        raise InputError(f"there are no runs to report in {results.store.path}")
    folder = results.store.report_folder(results.sweep) if out is None else Path(out)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, but a report is a folder")
    results = results.latest() if results.sweep is None else results
    overall = overall_of(results) if results.is_large else None
    study = study_of(results)
    styled, tabulated = report_figures(study), tables.tables_of(study)
    tabulated += overall.tables if overall else []
    drawn = [figure for figure, _ in styled]
    write_text(folder / "index.html", report_page(study, drawn, overall))
    for table in tabulated:
        write_text(folder / "tables" / f"{table.name}.csv", to_csv(table.frame))
        write_text(folder / "tables" / f"{table.name}.tex", to_latex(table))
    for figure, options in styled:
        save_for_report(figure, options, folder / "figures")
    # A figure of an earlier report must not pass for one of this.
    current = {figure.name for figure in drawn} | {table.name for table in tabulated}
    for file in [*folder.glob("figures/*"), *folder.glob("tables/*")]:
        if _OURS.fullmatch(file.name) and file.stem not in current:
            file.unlink()
    return folder / "index.html"
