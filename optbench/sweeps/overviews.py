"""Makes what a sweep's parent run shows in MLflow, from the report's findings and figures.

Drawing takes seconds, so the result is kept in the store until the sweep's runs change.
"""

import hashlib
import json
import os
import shutil
import tempfile
import warnings
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import asdict
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

from ..store.store import Manifest, Store, StoreWarning
from ..support.files import atomically, write_text
from ..support.version import __version__
from ..theory.audit import HOLDS, NO_BOUND, VIOLATED
from ..tracking.entities import Child
from ..tracking.grid import grid_of
from ..tracking.overview import Overview, Section, is_summed_up, note_of
from .overview_of_totals import fill_with_totals

if TYPE_CHECKING:
    from ..report.chart import Figure
    from ..report.study import Study

SAVED = "overview.json"
MAX_DRAWN = 2  # figures, where no report has drawn them: each takes a second or more
MAX_ROWS = 8  # of a ranking, so that a long one leaves room for those of the other settings


def overview_of(store: Store, manifest: Manifest, report: Path | None = None) -> Overview:
    """`report` is the folder of a report that was just written. No error here fails a sweep."""
    overview, folder = Overview(""), store.overview_folder(manifest.name)
    try:
        overview.fingerprint = _fingerprint(store, manifest)
        if (saved := _saved(folder)) and saved.fingerprint == overview.fingerprint:
            return saved
        folder = _emptied(folder)
        if is_summed_up(manifest):
            fill_with_totals(overview, store, manifest)
        else:
            _fill(overview, store, manifest, report, folder)
        fields = asdict(overview) | {"figures": [file.name for file in overview.figures]}
        write_text(folder / SAVED, json.dumps(fields))
    except Exception as error:
        overview.fingerprint = "incomplete"  # so that the next attempt replaces it
        overview.note = overview.note or note_of(manifest.description)
        message = f"the sweep's summary in MLflow is incomplete ({type(error).__name__}: {error})"
        warnings.warn(message, StoreWarning, stacklevel=2)
    return overview


def _emptied(folder: Path) -> Path:
    """Or a temporary folder in its place, if the store may only be read."""
    shutil.rmtree(folder, ignore_errors=True)
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder if os.access(folder, os.W_OK) else Path(_scratch().name, folder.name)


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    """It lasts as long as the process, since the mirror reads the figures later."""
    return tempfile.TemporaryDirectory(prefix="optbench-")


def _fingerprint(store: Store, manifest: Manifest) -> str:
    """With the times, since a run that is computed again keeps its id."""
    store.scan(manifest.run_ids)
    rows = store.rows(manifest.run_ids, ["finished"])
    times = sum(row["finished"] for row in rows)
    state = (__version__, manifest.description, manifest.figures, manifest.run_ids, times)
    return hashlib.sha256(repr(state).encode()).hexdigest()


def _saved(folder: Path) -> Overview | None:
    with suppress(OSError, ValueError, TypeError):
        overview = Overview(**json.loads((folder / SAVED).read_text(encoding="utf-8")))
        overview.figures = [folder / name for name in overview.figures]
        groups: list = overview.groups
        overview.groups = [
            Child(**group | {"metrics": list(map(tuple, group["metrics"]))}) for group in groups
        ]
        if all(file.is_file() for file in overview.figures):
            return overview
    return None


def _fill(
    overview: Overview, store: Store, manifest: Manifest, report: Path | None, folder: Path
) -> None:
    """Step by step, so that a figure that fails does not take the findings with it."""
    from ..report.formats import to_csv
    from ..report.study import Study
    from ..store.results import StoredRuns

    results = StoredRuns(store, manifest)
    overview.note = note_of(manifest.description)
    if not len(results):
        return
    if not results.missing:  # part of a grid would pass for the whole
        overview.grid = grid_of(results.configs.values())
    study = Study(results)
    overview.metrics = _metrics(study)
    overview.note = note_of(manifest.description, sections_of(study))
    if study.means:
        overview.tables = {"expectations.csv": to_csv(results.expectations)}
    overview.figures = _figures(study, folder, report)


def sections_of(study: "Study") -> Iterator[Section]:
    """The room may run out, so alarms come first, and then the ranking in each setting."""
    from ..report import means, ranking_text
    from ..report.findings import by_family, findings_of

    findings = findings_of(study)
    alarms = [finding for finding in findings if finding.alarm]
    # One line of each kind: many failures must not push the rankings out.
    first = [next(group) for _, group in groupby(alarms, lambda finding: finding.topic)]
    yield from (Section(finding.topic, [finding.text]) for finding in first)
    if study.means:
        lines = [f"Each is {means.RULE}: {means.tally(study.means)}."]
        lines += ["The artifact tables/expectations.csv has all."] * (len(study.means) > MAX_ROWS)
        cells = [mean.cells for mean in means.most_urgent(study.means, MAX_ROWS)]
        yield Section(means.TITLE, lines, [means.HEADER, *cells])
    for ranking in study.rankings:
        header, rows = ranking_text.cells(ranking)
        lines = [
            ranking_text.outcome(ranking),
            ranking_text.budget_remark(ranking),
            ranking_text.absence_remark(ranking),
            f"The table has the first {MAX_ROWS} of {len(rows):,}." * (len(rows) > MAX_ROWS),
        ]
        heading, table = ranking.title, []
        if len(rows) > 1:
            heading = f"Ranking on {ranking.title}: {ranking_text.rule(ranking)}"
            table = [header, *rows[:MAX_ROWS]]
        yield Section(heading, list(filter(None, lines)), table)
    rest = [finding for finding in findings if finding not in first]
    for topic, group in groupby([*rest, *by_family(study.rankings)], lambda found: found.topic):
        yield Section(topic, [finding.text for finding in group])


def _metrics(study: "Study") -> dict[str, float]:
    """Named unlike any child's metric, as MLflow would put the two in one column."""
    runs = study.runs
    counts = {
        "runs": len(runs),
        "runs_solved": runs.solved.sum(),
        "runs_unsolved": (~runs.solved).sum(),
        **{f"runs_{end}": (runs.status == end).sum() for end in ("diverged", "failed", "skipped")},
        "runs_violating_a_bound": (runs.verdict == "violated").sum(),
        "total_seconds": runs.seconds.sum(),
    }
    if study.means:
        verdicts = [mean.found.verdict for mean in study.means]
        for verdict in (HOLDS, VIOLATED, NO_BOUND):
            counts[f"expectations_{verdict}"] = verdicts.count(verdict)
    # An outside solver that shows only its last point has no iterations to compare.
    if len(needed := runs.cost_k[runs.solved & ~runs.final_only]):
        counts["fewest_iterations_to_solve"] = needed.min()
        counts["median_iterations_to_solve"] = needed.median()
    return {name: float(value) for name, value in counts.items()}


def _candidates(study: "Study", unfolded: Collection[str]) -> list["Figure"]:
    """The figures up to the one that leads, and the unfolded ones. The rest take a second."""
    from ..report.figures import RECIPES, each_figure

    found = {}
    for figure in each_figure(study):
        found[figure.name] = figure
        if figure.leads:
            later = [r.build for name, r in RECIPES.items() if name in set(unfolded) - set(found)]
            return [*found.values(), *each_figure(study, later)]
    return list(found.values())


def _figures(study: "Study", folder: Path, report: Path | None) -> list[Path]:
    """Those that the report shows unfolded, and then its first one."""
    from ..report.files import save_for_report
    from ..report.options import Options
    from ..report.pages import UNFOLDED
    from ..report.plot import report_figures
    from ..report.wishes import wishes_of

    styled = report_figures(study) if wishes_of(study.results) else []
    figures = [figure for figure, _ in styled] or _candidates(study, UNFOLDED)
    options = defaultdict(Options, {figure.name: own for figure, own in styled})
    leading = [figure for figure in figures if figure.leads][:1]
    unfolded = [figure for figure in figures if figure.name in UNFOLDED]
    main = {figure.name: figure for figure in leading + unfolded + figures[:1]}
    files = []
    for figure in list(main.values())[: None if report else MAX_DRAWN]:
        files.append(file := folder / f"{figure.name}.png")
        if report and (drawn := report / "figures" / file.name).is_file():
            with atomically(file) as scratch:
                shutil.copyfile(drawn, scratch)
        else:
            save_for_report(figure, options[figure.name], folder, ["png"])
    return files
