"""The rankings as one DataFrame."""

import pandas as pd

from ..store.configs import NO_REPEAT
from ..store.limits import refuse_too_many
from ..store.results import StoredRuns
from . import entries
from .ranking import rankings_of
from .ranking_text import budget_decided

COLUMNS = (
    *("problems", "rank", "solver", "solved", "of", "seconds", "calls", "median_iterations"),
    *("ranked_by", "out_of_budget", "budget_decided", "method", "step"),
)


def _entries(results: StoredRuns) -> list[entries.Entry]:
    """Of every run, in order, from one config for all the seeds and repeats of each."""
    columns = results.config_columns
    first, kinds = columns.grouped(columns.present_keys())
    refuse_too_many(len(first), "configs besides their seeds and repeats", "a ranking")
    roster, found = entries.Roster(results.only(first).configs), {}
    likes = list(roster.configs)
    for places, piece in results.pieces(entries.FIELDS):
        traces = dict(results.store.traces(results.ids[places], entries.TRACED))
        for at, run in zip(places.tolist(), piece.to_pylist(), strict=True):
            like, repeat = likes[kinds[at]], int(columns.repeats[at])
            run |= {
                "seed": int(columns.seeds[at]),
                "repeat": None if repeat == NO_REPEAT else repeat,
            }
            effort = entries.effort_of(traces[run["run_id"]], run, roster.configs[like])
            found[at] = roster.entry(run, like, effort)
    return [found[at] for at in range(len(found))]


def ranking_frame(results: StoredRuns) -> pd.DataFrame:
    """The `stop.*` keys that were swept lead, and the solvers' own settings that vary close."""
    rankings = rankings_of(_entries(results))
    leading = (row.entries[0].run_id for ranking in rankings for row in ranking.standings)
    configs = results.only(results.ids.among(leading)).configs
    rows = [
        configs[row.entries[0].run_id]
        | {
            "problems": ranking.problems,
            "rank": row.rank,
            "solver": row.solver,
            "method": row.entries[0].algorithm,
            "solved": row.solved,
            "of": len(row.entries),
            "seconds": row.means["seconds"],
            "calls": row.means["calls"],
            "median_iterations": row.iterations,
            "ranked_by": ranking.cost,
            "out_of_budget": len(row.capped),
            "budget_decided": decided,
        }
        for ranking, decided in zip(rankings, map(budget_decided, rankings), strict=True)
        for row in ranking.standings
    ]
    swept = dict.fromkeys(key for ranking in rankings for key, _ in ranking.setting)
    frame = pd.DataFrame(rows)
    own = [key for key in frame if key.startswith(("method.", "line_search."))]
    tuned = [k for k in own if k != "method.name" and frame[k].dropna().map(repr).nunique() > 1]
    return frame.reindex(columns=[*swept, *COLUMNS, *tuned]).astype({"rank": "Int64"})
