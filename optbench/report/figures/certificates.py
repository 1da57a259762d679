"""Rates against kappa: measured, worst on quadratics, proved, and the textbook's."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...theory.hypotheses import QUADRATIC
from ...theory.predictions.agreement import TOO_SHORT
from ..chart import (
    GREY,
    INK,
    SPECK,
    Figure,
    Panel,
    Series,
    band,
    colour_of,
    method_colours,
    omitted,
)
from ..study import Study, spread
from .conditioning import with_kappa
from .convergence import AXES, sunk, value_range
from .rates import rate_digits, rate_span, rate_ticks

MAX_SOLVERS, FEWEST_KAPPAS = 7, 3
MAX_BESIDE = 5  # other runs beside one that does not converge
CLOSE_UP = 30  # iterations, few enough to count a period
# A run has failed if its last quarter gains nothing on the one before, where on any quadratic the
# error would have fallen by this factor.
EXPECTED_FALL, NO_GAIN, ABOVE_ROUNDING = 1e-2, 0.9, 1e-3
RATES = ["rate_empirical", "rate_quadratic", "rate_proved", "rate_guaranteed"]
NO_PROOF = "#e9ebee"
COINCIDE = 0.01  # of log(rate): lines this close hide each other
AT_ONCE = 5  # iterations; a curve that is shorter hugs the axis, and may hide another


def certificates(study: Study) -> Iterator[Figure]:
    runs = with_kappa(study)
    runs = runs[(runs.rate_quadratic > 0) & (runs.rate_quadratic < 1)]
    groups = [
        group
        for _, group in runs.groupby(["shape", "solver"], sort=False)
        if group.kappa.nunique() >= FEWEST_KAPPAS
    ]
    if not any(group.rate_proved.notna().any() for group in groups):
        return
    shown = spread(groups, MAX_SOLVERS)
    rates = pd.concat(shown)[RATES].stack()
    span = rate_span(rate_digits(rates[(rates > 0) & (rates < 1)]))
    panels = [_rates_panel(study, group, span) for group in shown]
    caption = (
        "Rates are factors per iteration on the distance to x*, and higher up is faster. The "
        "proved rate holds for every L-smooth, mu-strongly convex function, and is found from the "
        "method's code. No proof can be faster than the worst quadratic. Measured rates are "
        "medians over the seeds whose runs were long enough, and lines only join the values of "
        "kappa that were run."
    )
    unproved = study.drawn[study.drawn.rate_proved.isna() & (study.drawn.rate_quadratic < 1)]
    failed = next((run for run in unproved.index if _fails(study, run)), None)
    if failed is not None:
        panels += _failure_panels(study, failed)
        caption += (
            " A missing proof does not by itself show that a method fails, but the last two "
            "panels show a run that does."
        )
    yield Figure(
        "certificates",
        "What can be proved",
        caption + omitted(len(groups), len(shown), "pairs of solver and problem"),
        panels,
        legend_in_panels=True,
        leads=failed is not None,
    )


def _rates_panel(study: Study, runs: pd.DataFrame, span: tuple[float, float]) -> Panel:
    first, colour = runs.iloc[0], colour_of(runs.algorithm.iloc[0])
    measured = runs.rate_empirical.mask(runs.agreement == TOO_SHORT)
    medians = runs.assign(rate_empirical=measured).groupby("kappa")[RATES].median()
    digits = rate_digits(medians.where((medians > 0) & (medians < 1)))
    kappas = digits.index.to_numpy(float)
    panel = Panel(
        title=first.solver,
        x_label="condition number kappa",
        y_label="rate (higher up is faster)",
        log_x=True,
        log_y=True,
        x_range=(kappas[0] / 1.3, kappas[-1] * 1.3),
        y_range=span,
        y_ticks=rate_ticks(span, rising=False),
    )
    unproved = digits.rate_proved.isna().to_numpy()
    for start in np.flatnonzero(unproved & ~np.append(False, unproved[:-1])):
        end = start + np.argmin(np.append(unproved[start:], False)) - 1
        low, high = kappas[start] / 1.1, kappas[end] * 1.1
        corners = np.array([low, high, high, low]), np.repeat(span, 2)
        panel.series.append(Series(*corners, "no proof found", NO_PROOF, "area"))
    textbook = "textbook" + (", for quadratics only" * _only_quadratics(study, runs))
    if np.allclose(digits.rate_guaranteed, digits.rate_proved, rtol=COINCIDE, atol=0):
        textbook += ", the same as proved"
    lines = [
        band(kappas, digits.rate_quadratic, "worst on quadratics", colour),
        Series(kappas, digits.rate_guaranteed, textbook, GREY, dash="dash", width=1.1),
        Series(
            kappas,
            digits.rate_proved,
            "proved for the whole class",
            INK,
            dash="dashdot",
            marker="square",
            every=True,
            hollow=True,
            width=1.1,
        ),
        Series(
            kappas,
            digits.rate_empirical,
            f"measured on {first['shape']}",
            colour,
            "points",
            marker=SPECK,
        ),
    ]
    for line in lines:
        line.key = ""
        if np.isfinite(line.y).any():
            panel.series.append(line)
    return panel


def _only_quadratics(study: Study, runs: pd.DataFrame) -> bool:
    """Whether the theorem behind a guaranteed rate assumes a quadratic."""
    checks = study.checks[study.checks.run_id.isin(runs.index)]
    sources = checks[checks.theorem == checks.run_id.map(runs.rate_source)]
    return bool(sources.hypotheses.str.contains(QUADRATIC.text, regex=False).any())


def _fails(study: Study, run_id: str) -> bool:
    """Whether it stays away from x*, though the method converges on every quadratic."""
    run, curve = study.runs.loc[run_id], study.curves[run_id]
    if "distance" not in curve:
        return False
    if run.status != "max_iter" or run.rate_quadratic ** (run.iterations / 4) > EXPECTED_FALL:
        return False
    quarter, errors = np.minimum(4 * curve["k"] // run.iterations, 3), curve["distance"]
    before, last = (errors[quarter == q].max(initial=0.0) for q in (2, 3))
    return bool(last >= max(NO_GAIN * before, ABOVE_ROUNDING * errors[0]) and before > 0)


def _failure_panels(study: Study, run_id: str) -> list[Panel]:
    run, drawn = study.runs.loc[run_id], study.drawn
    beside = drawn[(drawn.case == run.case) & (drawn.seed == run.seed) & drawn.rate_proved.notna()]
    runs = drawn.loc[[*beside.index[:MAX_BESIDE], run_id]]
    curves = [study.curves[each] for each in runs.index]
    low, high = value_range([curve["distance"] for curve in curves], [False] * len(curves))
    whole = Panel(
        title=(
            f"{run.solver} does not converge on {run.case}: smooth, strongly convex, "
            f"kappa={run.L / run.mu:.4g}"
        ),
        x_label="iteration k",
        y_label=AXES["distance"],
        log_y=True,
        y_range=(low, high),
    )
    colours = method_colours(runs.algorithm)
    for each, curve in zip(runs.itertuples(), curves, strict=True):
        label = f"{each.solver} ({'no proof' if each.run_id == run_id else 'proved'})"
        if each.status == "converged" and each.iterations < AT_ONCE:
            label += f", done at k = {each.iterations}"
        errors, colour = sunk(curve["distance"], low), colours[each.algorithm]
        whole.series.append(Series(curve["k"], errors, label, colour, runs=[each.run_id]))
    k, errors = curves[-1]["k"], curves[-1]["distance"]
    early, colour = k <= CLOSE_UP, colours[run.algorithm]
    close = Panel("that run from close up", "iteration k", whole.y_label)
    close.y_range = 0.0, 1.08 * float(errors[early].max())
    close.series.append(
        Series(k[early], errors[early], run.solver, colour, marker="circle", every=True, width=0.8)
    )
    return [whole, close]
