"""Where a stochastic method stops improving, against its fixed step."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..chart import GREY, INK, SPECK, Figure, Panel, Series, Style, Styles, omitted
from ..phrases import listed
from ..study import Study, spread
from .convergence import bound_series
from .expectations import SQUARED, band_series

MAX_PANELS = 6
FEWEST_STEPS = 2
LEVEL = 0.75  # of the third quarter's mean: above it, the last quarter's has stopped falling
PROGRESS = 0.1  # of the start: a level mean above it may only be a slow beginning
FORGOTTEN = 5  # t mu k, from which little is left of the start
NONE = pd.DataFrame()
WHOLE = ("max_iter", "finished")  # a run that ended otherwise chose its own last iteration


def noise_floor(study: Study) -> Iterator[Figure]:
    drawn = study.drawn
    runs = drawn[drawn.step_value.notna() & drawn.distance.notna() & (drawn.configuration_id != "")]
    styles = Styles(zip(runs.scheme, runs.algorithm, strict=True))
    seeds, panels, left_out = runs.seed.nunique() > 1, [], list[str]()
    for (case, seed), instance in runs.groupby(["case", "seed"], sort=False):
        title = f"{case} seed={seed}" if seeds else case
        panel = Panel(title, "step t", f"mean {SQUARED}", log_x=True, log_y=True)
        for scheme, own in instance.groupby("scheme", sort=False):
            floors = _floors(study, own) if own.step_value.nunique() >= FEWEST_STEPS else NONE
            if len(floors) >= FEWEST_STEPS and floors.settled.any():
                panel.series += _series(floors, styles(scheme))
                lost = own.step[~own.step_value.isin(floors.t)]
                left_out += [f"{scheme} at {listed(lost)}"] if len(lost) else []
        panels += [panel] if panel.series else []
    shown = spread(panels, MAX_PANELS)
    caption = (
        "With a fixed step the error stops falling, at a level that grows with the step. Markers "
        "are the mean over the repeats and over the last half of the run, and hollow where it "
        "was still falling. The bound is the theorem's at the last iteration."
    )
    notes = [f"Ended early, so not drawn: {listed(left_out)}."] if left_out else []
    caption += omitted(len(panels), len(shown), "instances")
    yield Figure("noise_floor", "Noise floor against step size", caption, shown, notes=notes)


def _floors(study: Study, runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each step at which all repeats ran to the end."""
    bounds = {
        mean.found.configuration: judged.bound[-1]
        for mean in study.means
        if mean.found.check["quantity"] == "distance_squared"
        and len((judged := mean.found.judgement).bound)
    }
    rows = []
    for configuration, repeats in runs.groupby("configuration_id", sort=False):
        if not (repeats.status.isin(WHOLE) & (repeats.distance > 0)).all():
            continue
        squares = pd.DataFrame([_squares(study, run) for run in repeats.index])
        (start, middle, end), floors = squares.mean(), (squares[1] + squares[2]) / 2
        first = repeats.iloc[0]
        rows.append(
            {
                "t": first.step_value,
                "measured": floors.mean(),
                "error": floors.sem(),
                "exact": first.noise_floor_predicted,
                "bound": bounds.get(configuration, np.nan),
                "settled": _is_settled(study, first, start, middle, end),
            }
        )
    return pd.DataFrame(rows).sort_values("t") if rows else NONE


def _is_settled(study: Study, run: pd.Series, start: float, middle: float, end: float) -> bool:
    """By the exact mean, if there is one, since that has no noise."""
    curve = study.curves[run.run_id]
    if run.noise_floor_predicted > 0 and "distance_squared_predicted" in curve:
        halfway = np.interp(curve["k"][-1] / 2, curve["k"], curve["distance_squared_predicted"])
        return bool(LEVEL < run.noise_floor_predicted / halfway < 1 / LEVEL)
    had_time = run.step_value * run.mu * run.iterations > FORGOTTEN
    return bool(end > LEVEL * middle and (had_time or end < PROGRESS * start))


def _squares(study: Study, run: str) -> list[float]:
    """The squared distance at the start, in the third quarter of the run and in its last."""
    curve = study.curves[run]
    k, squares = curve["k"], curve["distance"] ** 2
    quarters = (np.linspace(start, start + 0.25) * k[-1] for start in (0.5, 0.75))
    return [squares[0], *(np.interp(at, k, squares).mean() for at in quarters)]


def _series(floors: pd.DataFrame, style: Style) -> Iterator[Series]:
    t, measured, colour = floors.t.to_numpy(), floors.measured.to_numpy(), style["colour"]
    if len(exact := floors[(floors.exact > 0) & np.isfinite(floors.exact)]):
        yield Series(exact.t, exact.exact, "exact floor", INK, dash="dot", width=1.2)
    if floors.error.notna().all():
        yield band_series(t, measured, floors.error.to_numpy(), colour, 0.0)
    settled = floors.settled.to_numpy()
    yield Series(t[settled], measured[settled], kind="points", **style)
    if not settled.all():
        falling = Series(t[~settled], measured[~settled], kind="points", hollow=True, **style)
        falling.label, falling.key = "not yet at a floor", GREY
        yield falling
    if floors.bound.notna().any():
        look = {"marker": SPECK, "every": True, "key": INK}
        yield bound_series(t, floors.bound.to_numpy(), "bound", colour, **look)
