"""The rankings with which a sweep's output ends."""

import math

from ..report import ranking_text, scorecard
from ..report.entries import Entry
from ..report.ranking import Ranking, rankings_of
from .terminal import cell, table

MAX_SOLVERS = 10  # the best of a ranking; the report and Results.ranking() have all
MAX_TABLES = 6  # with more rankings than these, each gets only its sentences


def print_rankings(entries: list[Entry]) -> None:
    every = rankings_of(entries)
    rankings = [ranking for ranking in every if len(ranking.standings) > 1]
    for ranking in rankings:
        print(f"\nranking on {cell(ranking.title)}: {ranking_text.rule(ranking)}")
        if len(rankings) <= MAX_TABLES:
            _print_table(ranking)
        for say in (ranking_text.absence_remark, ranking_text.budget_remark, ranking_text.outcome):
            if sentence := say(ranking):
                print(cell(sentence))
    if all(entry.final_only for entry in entries):
        for score in scorecard.scores_of(every):
            rows = [[name, *map(_number, values)] for name, *values in score.rows[:MAX_SOLVERS]]
            print(f"\n{score.title}\n{table(score.header, rows)}")
            if len(score.rows) > MAX_SOLVERS:
                print(f"(the best {MAX_SOLVERS} of {len(score.rows):,}; the report has all)")


def _number(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:.3g}" if value < 1000 else f"{value:,.0f}"


def _print_table(ranking: Ranking) -> None:
    header, rows = ranking_text.cells(ranking)
    print(table(header, rows[:MAX_SOLVERS]))
    if len(rows) > MAX_SOLVERS:
        print(f"(the best {MAX_SOLVERS} of {len(rows):,}; the report has all)")
