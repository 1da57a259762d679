"""The parts of the page that follow its filter: the ranking, the findings and the tables."""

from collections.abc import Callable, Mapping
from itertools import compress
from typing import TypedDict

from .findings import by_family, findings_of
from .ranking import rankings_of
from .study import Study
from .tables import ranked_tables, summaries_of
from .views import OUTCOMES, Allowance, Choice, Mask, views_of

# Each is a few seconds' work at most. A ranking takes a tenth of the time of the findings.
FOR_RANKINGS = Allowance(views=500, runs=100_000)
FOR_FINDINGS = Allowance(views=96, runs=30_000)
Render = Callable[[str, object], str]  # from the name of a part and its content, to HTML


class Variants(TypedDict):
    """A view is its choices, its number of runs, and its place in each list of `parts`."""

    views: list[tuple[tuple[Choice, ...], int, int]]
    parts: dict[str, list[str]]


def answers_of(study: Study, masks: Mapping[Choice, Mask], render: Render) -> dict[str, Variants]:
    entries, plain = list(study.runs.entry), study.for_filtering()

    def ranking(chosen: Mask) -> dict[str, str]:
        rankings = rankings_of(compress(entries, chosen))
        families = render("families", list(by_family(rankings)))
        return {
            "ranking": render("ranking", rankings) + families,
            "solvers": render("tables", ranked_tables(rankings)),
        }

    def findings(chosen: Mask) -> dict[str, str]:
        part = plain.only(chosen)
        return {
            "findings": render("findings", findings_of(part)),
            "tables": render("tables", summaries_of(part)),
        }

    # Among the runs that converged, every solver has solved all that it tried.
    fair = {choice: mask for choice, mask in masks.items() if choice[0] not in OUTCOMES}
    return {
        "ranking": _variants(fair, len(entries), FOR_RANKINGS, ranking),
        "findings": _variants(masks, len(entries), FOR_FINDINGS, findings),
    }


def _variants(
    masks: Mapping[Choice, Mask],
    runs: int,
    allowance: Allowance,
    work_out: Callable[[Mask], dict[str, str]],
) -> Variants:
    variants: Variants = {"views": [], "parts": {}}
    places: dict[bytes, int] = {}
    for choices, chosen in views_of(masks, runs, allowance):
        key = chosen.tobytes()
        if key not in places:
            places[key] = len(places)
            for name, html in work_out(chosen).items():
                variants["parts"].setdefault(name, []).append(html)
        variants["views"].append((choices, int(chosen.sum()), places[key]))
    return variants
