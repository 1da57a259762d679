"""Each function here gives the figures that its data can fill, and none with an empty panel."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from ..chart import Figure
from ..study import Study
from . import (
    certificates,
    conditioning,
    convergence,
    expectations,
    heatmap,
    noise_floor,
    paths,
    predictions,
    profiles,
    rates,
    stability,
    step_size,
    theorems,
)
from .titles import with_full_titles


class Recipe(NamedTuple):
    build: Callable[[Study], Iterator[Figure]]
    needs: str


RECIPES = {
    "convergence": Recipe(convergence.convergence, "a run that does not start at the solution"),
    "distance": Recipe(convergence.convergence, "a run on a problem whose minimiser is known"),
    "expectations": Recipe(expectations.expectations, "repeats, and a bound in expectation"),
    "noise_floor": Recipe(noise_floor.noise_floor, "two fixed steps at which sgd stops improving"),
    "heatmap": Recipe(heatmap.heatmap, "two keys that were swept against each other"),
    "step_size": Recipe(step_size.step_size, "three fixed steps of one method, with their rates"),
    "step_cost": Recipe(step_size.step_size, "three fixed steps of one method, two of them solved"),
    "certificates": Recipe(
        certificates.certificates, "three values of problem.kappa for one solver, and a proved rate"
    ),
    "conditioning": Recipe(conditioning.conditioning, "a solver on two values of problem.kappa"),
    "predictions": Recipe(predictions.predictions, "a run with a predicted curve or slope"),
    "rates": Recipe(rates.rates, "a measured linear rate, and a predicted or guaranteed one"),
    "bounds": Recipe(theorems.bounds, "a run to which a theorem applied"),
    "tightness": Recipe(theorems.tightness, "a run to which a theorem applied"),
    "steps": Recipe(convergence.by_step, "two steps or settings of one method"),
    "stability": Recipe(stability.stability, "two fixed steps and two values of problem.kappa"),
    "paths": Recipe(paths.paths, "a problem in two dimensions, such as problem.dim=2"),
    "performance_profile": Recipe(profiles.performance, "two solvers on two instances"),
    "data_profile": Recipe(profiles.data, "two solvers that count their calls, on two instances"),
}
NAMES = tuple(RECIPES)
AGAINST_COST = ("convergence", "distance", "steps", "expectations")  # their x can be chosen
BUILDERS = tuple(dict.fromkeys(recipe.build for recipe in RECIPES.values()))
# The report leaves these out where they would add little, but a user may still ask for them.
ON_REQUEST = {
    "distance": convergence.any_distance,
    "steps": convergence.any_steps,
    "conditioning": conditioning.any_conditioning,
}


def figures_of(study: Study) -> list[Figure]:
    return list(each_figure(study))


def each_figure(
    study: Study, builders: Iterable[Callable[[Study], Iterator[Figure]]] = BUILDERS
) -> Iterator[Figure]:
    """Each is built only when it is asked for."""
    if not study.drawn.empty:
        study = with_full_titles(study)
        yield from (figure for build in builders for figure in build(study) if figure.panels)
