"""The family's keys: which problems they choose, and one canonical name for each."""

from numpy.random import Generator

from ...model.problem import Problem
from ...support.errors import InputError, unknown_name
from ...support.files import digest
from ...support.parameters import Count, checked, parameters_of
from ..registry import Selection, Settings, family
from .collection import TYPES, Listing, is_pattern, listing_of, matching, source_of

DEFAULT = "ROSENBR"
FILTERS = ("type", "min_dim", "max_dim", "max_constraints")
KEYS = ("function", "dim", *FILTERS)


def _chosen(given: Settings) -> list[Settings]:
    """The filters are cleared, so a problem's runs are the same however it was chosen."""
    types = parameters_of(cutest)
    settings = checked("problem", {key: given[key] for key in KEYS}, types)
    filtered = any(settings[key] is not None for key in (*FILTERS, "dim"))
    name, dim = settings["function"] or ("*" if filtered else DEFAULT), settings["dim"]
    if not is_pattern(name):
        candidates = [listing_of(name)]
    elif candidates := matching(name):
        candidates = [c for c in candidates if dim in (None, *(size.dim for size in c.sizes))]
    else:
        raise InputError(f"problem.function={name} matches no CUTEst problem")
    return [
        dict.fromkeys(KEYS) | {"function": c.name, "dim": None if dim == c.sizes[0].dim else dim}
        for c in candidates
        if _passes(c, settings)
    ]


def _passes(listing: Listing, settings: Settings) -> bool:
    wanted = settings["type"] and TYPES.get(settings["type"], settings["type"])
    if wanted not in (None, *TYPES.values()):
        raise unknown_name("problem.type", wanted, TYPES.values())
    size = listing.size(settings["dim"])
    limits = [
        (settings["min_dim"], size.dim),
        (size.dim, settings["max_dim"]),
        (size.constraints, settings["max_constraints"]),
    ]
    return wanted in (None, listing.type) and all(None in (a, b) or a <= b for a, b in limits)


def _settle(settings: Settings) -> Settings:
    chosen = _chosen(settings)
    if len(chosen) != 1:
        raise InputError(f"one CUTEst problem is needed here, and these keys choose {len(chosen)}")
    return settings | chosen[0]


@family(
    "cutest",
    settle=_settle,
    dimension=lambda settings: listing_of(settings["function"]).size(settings["dim"]).dim,
    selection=Selection(KEYS, _chosen),
    fingerprint=lambda settings: digest(source_of(settings["function"])),
    scalable=False,
    self_contained=False,
)
def cutest(
    rng: Generator,
    *,
    function: str | None,
    dim: Count | None,
    type: str | None,
    min_dim: Count | None,
    max_dim: Count | None,
    max_constraints: Count | None,
) -> Problem:
    """A problem of the CUTEst collection, chosen by name, glob, type or size."""
    from .translation import Translation

    return Translation(function or DEFAULT, dim).problem()
