"""A ranking in words and in cells, the same for the terminal and the page."""

import math

from .entries import setting_text
from .phrases import counted, listed
from .ranking import COSTS, PENALTY, Ranking, Standing, unsolved_text

TIMING_NOISE = 1.25  # times within this factor often change places when a sweep is run again
USUAL_DIGITS, MOST_DIGITS = 3, 9
MEANS = (
    "Over several instances, seconds and oracle calls are shifted geometric means, in which an "
    f"unsolved run is charged {PENALTY:g} times the most that any run spent. Iterations are the "
    "median of the solver's own count."
)


def rule(ranking: Ranking) -> str:
    cost = "time" if ranking.cost == "seconds" else COSTS[ranking.cost]
    repeated = any(entry.repeats > 1 for entry in ranking.entries)
    return f"solved first, then {cost}" + ", in the median repeat" * repeated


def outcome(ranking: Ranking) -> str:
    """Who won, and which half of the rule decided."""
    rows, place = ranking.standings, f"On {ranking.title}"
    best = rows[0]
    if not best.solved:
        return f"{place}, {_nothing_solved(ranking)}."
    if all(entry.effort.solved and not entry.effort.k for entry in ranking.entries):
        return f"{place}, the start already meets the tolerance."
    leaders = [row for row in rows if row.rank == 1]
    second = rows[len(leaders)] if len(rows) > len(leaders) else None
    digits = _digits(ranking, best, second)

    def spent(row: Standing) -> str:
        """Over several instances, the first cost in a sentence says that it is a mean."""
        mean = " on average" if row is best and ranking.instances > 1 else ""
        amount = _amount(row.means[ranking.cost], ranking.cost, digits)
        return f"{amount} {COSTS[ranking.cost]}{mean}"

    def share(row: Standing) -> str:
        return f"{row.solved:,} of {ranking.instances:,}"

    if len(rows) == 1:
        part = f", solving {share(best)}" if ranking.instances > 1 else ""
        return f"{place}, {best.spelled} took {spent(best)}{part}."
    names = listed(row.spelled for row in leaders)
    text = f"{place}, {names} {'won' if len(leaders) == 1 else 'tied'}"
    if second is None:
        return f"{text}, solving {share(best)} in {spent(best)}."
    if second.solved == best.solved:
        text += (
            f" on {'time' if ranking.cost == 'seconds' else COSTS[ranking.cost]}: {spent(best)} "
            f"against {spent(second)} for {second.spelled}. Each solved {share(best)}."
        )
        close = second.means[ranking.cost] < TIMING_NOISE * best.means[ranking.cost]
        if close and ranking.cost == "seconds":
            text += " Times so close may change places in another run."
        return text
    text += f" by solving {share(best)}, in {spent(best)}."
    if not second.solved:
        return f"{text} No other solver solved any."
    if second.means[ranking.cost] < best.means[ranking.cost]:
        quicker = "was faster" if ranking.cost == "seconds" else "was cheaper"
        return (
            f"{text} {second.spelled} {quicker} ({spent(second)}) but solved only {share(second)}."
        )
    return f"{text} Next was {second.spelled}, solving {share(second)} in {spent(second)}."


def _nothing_solved(ranking: Ranking) -> str:
    alive = [entry for entry in ranking.entries if not math.isnan(entry.residual)]
    if alive:
        best = min(alive, key=lambda entry: entry.residual)
        return (
            f"no run reached the tolerance. The smallest residual was {best.residual:.2g}, by "
            f"{best.spelled}"
        )
    if all(entry.status in ("diverged", "failed", "skipped") for entry in ranking.entries):
        return "nothing won: every run diverged or failed"
    return "nothing won: no run came to rest at a minimum"


def budget_decided(ranking: Ranking) -> bool:
    return any(row.held_back for row in ranking.standings)


def budget_remark(ranking: Ranking) -> str:
    """Which budget ended runs before they were solved, and whether the order hangs on it."""
    decided = budget_decided(ranking)
    rows = [row for row in ranking.standings if (row.held_back if decided else row.capped)]
    if not rows:
        return ""
    limits = dict.fromkeys(entry.limit for row in rows for entry in row.capped if entry.limit)
    keys = listed(key for key, _ in limits)
    runs = listed(map(_capped_runs, rows), 3)
    cut = f"{listed(setting_text([limit]) for limit in limits)} cut short {runs}"
    if decided:
        return f"A budget may have decided this ranking: {cut}. Raise {keys} and run again."
    return f"The budget {cut}. Raise {keys} to allow more."


def _capped_runs(row: Standing) -> str:
    noun = "median repeat" if row.capped[0].repeats > 1 else "run"
    return f"{counted(len(row.capped), noun)} of {row.solver}"


def absence_remark(ranking: Ranking) -> str:
    if not ranking.absent:
        return ""
    return f"Not ranked, since skipped on every instance: {listed(ranking.absent)}."


def cells(ranking: Ranking) -> tuple[list[str], list[list[str]]]:
    """The header and the rows. The two columns that decide stand next to the name."""
    costs = list(dict.fromkeys([ranking.cost, "seconds"]))
    header = ["rank", "solver", "solved", *(COSTS[cost] for cost in costs), "iterations"]
    digits = _digits(ranking, *ranking.standings[:2])
    rows = [
        [
            str(row.rank or "-"),
            row.solver,
            f"{row.solved:,} of {len(row.entries):,}",
            *(_amount(row.means[cost], cost, digits) for cost in costs),
            count_text(row.iterations),
            unsolved_text(row.entries),
        ]
        for row in ranking.standings
    ]
    if any(row[-1] for row in rows):
        return [*header, "unsolved"], rows
    return header, [row[:-1] for row in rows]


def count_text(value: float) -> str:
    """A count, or a median of counts."""
    return "-" if math.isnan(value) else f"{value:,.1f}".removesuffix(".0")


def _amount(value: float, cost: str, digits: int) -> str:
    if math.isnan(value):
        return "-"
    if cost != "seconds" and value >= 10 ** (digits - 1):
        return f"{value:,.0f}"
    return f"{value:.{digits}g}"


def _digits(ranking: Ranking, best: Standing, second: Standing | None = None) -> int:
    """Enough that a winner's cost does not read the same as the next one's."""
    pair = [row.means[ranking.cost] for row in (best, second) if row]
    for digits in range(USUAL_DIGITS, MOST_DIGITS):
        if len({_amount(value, ranking.cost, digits) for value in pair}) == 2:
            return digits
    return USUAL_DIGITS
