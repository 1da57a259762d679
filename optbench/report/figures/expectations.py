"""The mean over the repeats against its bound."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...model.linalg import Vector
from ...theory.audit import NO_BOUND, VIOLATED
from ...theory.theorem import QUANTITIES
from ..chart import GREY, INK, Figure, Panel, Series, method_colours, omitted
from ..costs import Cost, cost_of
from ..curves import Curve
from ..means import Mean
from ..phrases import listed
from ..study import Study
from .convergence import AXES, bound_series, sunk, value_range

MAX_PANELS = 9
CONFIDENCE = 1.96  # standard errors, for 95%
WIDEST = np.log(100)  # a band beyond this factor says no more than one that ends there
MEAN_LABEL, BAND_LABEL, EXACT_LABEL = "mean of the repeats", "95% band of the mean", "exact mean"
SQUARED = "squared distance to x*"
LONG_PLATEAU = 0.1  # the share of a run after which a linear axis shows only the noise floor


def expectations(study: Study) -> Iterator[Figure]:
    drawable = [mean for mean in study.means if np.isfinite(mean.found.judgement.mean).sum() > 1]
    shown = _telling(study, drawable)
    colours = method_colours(_algorithm(study, mean) for mean in shown)
    panels = [_panel(study, mean, colours[_algorithm(study, mean)]) for mean in shown]
    caption = (
        "A bound in expectation speaks of the mean, and single repeats may be above it. The mean "
        "ends where the first repeat did, since that of the others would be biased. The band is "
        "its sampling error at each iteration, and is too narrow if rare repeats carry the mean."
    )
    caption += omitted(len(drawable), len(shown), "means")
    title = "Means against their bounds"
    counts = [f"{count:,}" for count in sorted({mean.found.judgement.repeats for mean in shown})]
    note = f"Means are over {listed(counts)} repeats." if shown else ""
    yield Figure("expectations", title, f"{note} {caption}", panels, leads=True, notes=[note])


def _algorithm(study: Study, mean: Mean) -> str:
    return str(study.algorithms[mean.found.configuration])


def _telling(study: Study, means: list[Mean]) -> list[Mean]:
    """Broken bounds first, and then every theorem of a method gets a panel before any has two."""
    seen, turns = Counter[tuple[str, str]](), []
    for mean in means:
        key = _algorithm(study, mean), mean.found.theorem
        turns.append((mean.found.verdict != VIOLATED, seen[key]))
        seen[key] += 1
    chosen = sorted(range(len(means)), key=turns.__getitem__)[:MAX_PANELS]
    return [means[place] for place in sorted(chosen, key=lambda at: (turns[at][0], at))]


def _panel(study: Study, mean: Mean, colour: str) -> Panel:
    found, judged = mean.found, mean.found.judgement
    runs = study.drawn[study.drawn.run_id.isin(found.run_ids)]
    curves, quantity = [study.curves[run] for run in runs.index], found.check["quantity"]
    known = np.isfinite(judged.mean)
    k, values = judged.k[known], np.abs(judged.mean[known])
    cost = cost_of(study, runs)
    settles = values[k >= LONG_PLATEAU * k[-1]]
    log_x = bool(k[-1] > 30 and settles.max() < 10 * settles.min() and values[0] > 10 * values[-1])
    outcome = "not judged" if found.verdict == NO_BOUND else found.verdict
    panel = Panel(
        f"{mean.solver} on {mean.problem}: {outcome}",
        cost.label(log_x),
        f"mean {SQUARED if quantity == 'distance_squared' else _name(quantity)}",
        log_x=log_x,
        log_y=True,
    )
    low, high = value_range([values, judged.bound[known]], [found.verdict == VIOLATED, False])
    panel.y_range = low, high
    x = cost.along(k, curves, log_x)
    panel.series = [
        band_series(x, values, judged.error[known], colour, low),
        Series(x, sunk(values, low), MEAN_LABEL, colour, key=GREY, hover=[mean.remark]),
        bound_series(x, judged.bound[known], "bound", INK, hover=[found.check["statement"]]),
        *_exact(curves, quantity, cost, log_x, k[-1]),
    ]
    return panel


def _name(quantity: str) -> str:
    return AXES.get(quantity, QUANTITIES.get(quantity, quantity))


def _exact(curves: list[Curve], quantity: str, cost: Cost, log_x: bool, end: float) -> list[Series]:
    name = f"{quantity}_predicted"
    if (curve := next((own for own in curves if name in own), None)) is None:
        return []
    known = np.isfinite(curve[name]) & (curve["k"] <= end)
    x, exact = cost.along(curve["k"][known], curves, log_x), curve[name][known]
    return [Series(x, np.maximum(exact, 1e-300), EXACT_LABEL, INK, dash="dot", width=1.2)]


def band_series(x: Vector, mean: Vector, error: Vector, colour: str, bottom: float) -> Series:
    """On the scale of the logarithm, so that it stays above zero."""
    with np.errstate(all="ignore"):
        factor = np.exp(np.minimum(np.nan_to_num(CONFIDENCE * error / mean), WIDEST))
    edges = sunk(np.concatenate([mean / factor, (mean * factor)[::-1]]), bottom)
    along = np.concatenate([x, x[::-1]])
    return Series(along, edges, BAND_LABEL, colour, "area", opacity=0.25, key=GREY)
