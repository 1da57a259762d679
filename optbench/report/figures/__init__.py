"""Each function here gives the figures that its data can fill, and none with an empty panel."""

from ..chart import Figure
from ..study import Study
from . import conditioning, convergence, paths, profiles, rates, stability, step_size, theorems

BUILDERS = (
    convergence.convergence, step_size.step_size, conditioning.conditioning, rates.rates,
    theorems.bounds, theorems.tightness, convergence.by_step, stability.stability, paths.paths,
    profiles.performance, profiles.data,
)  # fmt: skip
NAMES = (
    "convergence",
    "distance",
    "step_size",
    "step_cost",
    "conditioning",
    "rates",
    "bounds",
    "tightness",
    "steps",
    "stability",
    "paths",
    "performance_profile",
    "data_profile",
)


def figures_of(study: Study) -> list[Figure]:
    if study.drawn.empty:
        return []
    return [figure for build in BUILDERS for figure in build(study) if figure.panels]
