"""How the runs of a sweep agree with their predictions, in words for the terminal and the page."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence

from ..store.record import Record
from ..theory.predictions.agreement import AGREES, FASTER, NO_PREDICTION, SLOWER, TOO_SHORT

WORDS = (AGREES, FASTER, SLOWER, TOO_SHORT, NO_PREDICTION)
MAX_LINES = 6  # for one word; more would bury the other remarks
_NUMBER = re.compile(r"-?\d[\d,.]*(e[+-]?\d+)?")


def tally(words: Iterable[str]) -> str:
    """Such as '12 agrees, 1 too_short'."""
    counts = Counter(words)
    return ", ".join(f"{counts[word]:,} {word}" for word in WORDS if word in counts)


def without_numbers(reason: str) -> str:
    return _NUMBER.sub("#", reason)


def explanations(runs: Sequence[Record], word: str, name: Callable[[Record], str]) -> list[str]:
    """Why some runs got that word. Runs whose reasons differ only in numbers share a line."""
    own = [run for run in runs if run["agreement"] == word]
    singly = word in (FASTER, SLOWER) and len(own) <= MAX_LINES
    groups: dict[str, list[Record]] = defaultdict(list)
    for run in own:
        reason = without_numbers(run["agreement_reason"])
        groups[run["run_id"] if singly else reason].append(run)
    largest = sorted(groups.values(), key=len, reverse=True)
    lines = [_line(group, name) for group in largest[:MAX_LINES]]
    if rest := sum(map(len, largest[MAX_LINES:])):
        lines.append(f"{rest:,} more, for other reasons; see agreement_reason in the runs")
    return lines


def _line(group: list[Record], name: Callable[[Record], str]) -> str:
    if group[0]["agreement"] == TOO_SHORT:
        group = sorted(group, key=lambda run: -run["iterations_needed"])
    first, *others = group
    text = f"{name(first)}: {first['agreement_reason']}"
    if not others:
        return text
    text += f" (and {len(others):,} more like it"
    if first["agreement"] == TOO_SHORT:
        least, most = (f"{run['iterations_needed']:,.0f}" for run in (others[-1], others[0]))
        text += f", needing {least}" + ("" if least == most else f" to {most}")
    return text + ")"
