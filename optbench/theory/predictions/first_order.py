"""The prediction for any method that is linear in its gradients, projections and proxes."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model.linalg import Matrix, Rows, Vector
from ...model.trace import Status
from ..facts import Unknown
from ..reading.coefficients import Coefficients, read_coefficients
from ..reading.momentum import cycle_factors, read_cycle, read_limit
from ..reading.probe import Code, Unreadable
from ..reading.recurrence import SAME, Recurrence, Roots, read_recurrence, slowest_roots
from ..reading.rest import require_rest
from .coupled import coupled_roots
from .exact_curve import exact_curves
from .instance import Instance, Local
from .prediction import Modes, Prediction, from_modes
from .step_model import step_model

ALIKE = 1e-5  # how nearly equal differences leave the bends of a sphere
LEAVES_FACE = "its points are not made of projected ones, so they do not keep to a face"
MAX_MODES = 20_000  # of a diagonal problem; beyond it the roots are found for a sample


class _Spectrum(NamedTuple):
    """The modes that a method meets. Curvatures are in units."""

    curvatures: Vector
    sizes: Callable[[Vector], Vector] | None


def predict_linear(code: Code, instance: Instance) -> Prediction:
    """Raises Unknown, with the reason, where the code or the instance allows no prediction."""
    read_coefficients(code)  # before the Hessian, which may cost more
    local = instance.local
    if local.null.any() and (not local.quadratic or local.axes is None):
        raise Unknown("the Hessian at x* is singular, so it does not decide the rate")
    curves = exact_curves(code, instance)
    try:
        return replace(_asymptotic(code, instance), curves=curves)
    except Unreadable as refusal:
        return Prediction(source=str(refusal), curves=curves)


def _asymptotic(code: Code, instance: Instance) -> Prediction:
    local = instance.local
    if local.penalised:
        require_rest(code)
    if local.binds and not _keeps_to_face(read_coefficients(code, projects=True)):
        return _off_face(code, instance)
    across = _factor_across(code) if local.binds else 0.0
    system = read_recurrence(code, projects=local.curved)
    spectrum = _excited(code, instance)
    if system is None:
        roots, spectrum, model = _changing(code, local, spectrum)
        origin = "the method's coefficients for large k"
    else:
        roots, spectrum, model = _constant(system, code, local, spectrum)
        origin = "the method's coefficients"
    sizes = spectrum.sizes
    if across > roots.factors.max(initial=0.0):
        roots, sizes, model = Roots(np.array([across]), np.zeros(1), np.zeros(1)), None, ""
    found = from_modes(
        Modes(roots, sizes, instance.drift),
        f"{origin}, with {local.describe()}",
        exactly=local.quadratic and not (local.curved and len(local.curvatures)),
        # Entries that only fade never show a support, so there is none to wait for.
        on_face=instance.has_faces and not (local.penalised and across),
    )
    return replace(found, step_model=model)


def _excited(code: Code, instance: Instance) -> _Spectrum:
    local = instance.local
    kept = ~local.null | local.curved  # a bend curves even what f leaves flat
    if local.axes is None:
        return _Spectrum(local.curvatures[kept] / code.unit, None)
    # Rounding excites every mode a little, which shows only if one of them grows.
    if instance.trace.status is not Status.DIVERGED and not local.curved:
        kept &= instance.excited()
    if instance.linear and len(kept) and not kept.any():
        raise Unknown("the run starts at a solution")
    chosen = np.flatnonzero(kept)
    if len(chosen) > MAX_MODES:
        ranked = chosen[np.argsort(local.curvatures[chosen])]
        chosen = ranked[np.linspace(0, len(ranked) - 1, MAX_MODES).astype(int)]
    return _Spectrum(local.curvatures[chosen] / code.unit, lambda x: instance.offsets(x)[chosen])


def _constant(
    system: Recurrence, code: Code, local: Local, spectrum: _Spectrum
) -> tuple[Roots, _Spectrum, str]:
    bends = local.face.bends / code.unit if local.face and local.curved else np.zeros(1)
    if np.ptp(bends) <= ALIKE * bends.max():
        bend = float(bends.mean())
        roots = slowest_roots(system.on_modes(spectrum.curvatures, bend))
        return roots, spectrum, step_model(system, spectrum.curvatures, bend)
    roots = coupled_roots(system, _on_face(local) / code.unit, bends)
    return roots, _Spectrum(spectrum.curvatures, None), ""


def _off_face(code: Code, instance: Instance) -> Prediction:
    """For a method that asks about points off the face, as a splitting method does."""
    local, system = instance.local, read_recurrence(code, projects=True)
    if system is None or local.face is None:
        raise Unreadable(LEAVES_FACE)
    try:
        require_rest(code)
    except Unreadable:
        raise Unreadable(LEAVES_FACE) from None
    basis, free = np.linalg.qr(local.face.basis, mode="complete").Q, len(local.face.bends)
    bends = np.append(local.face.bends / code.unit, np.full(len(basis) - free, np.inf))
    flat = 0 if local.curved else int(local.null.sum())
    roots = coupled_roots(system, basis.T @ local.hessian @ basis / code.unit, bends, flat)
    found = read_coefficients(code, projects=True)
    return from_modes(
        Modes(roots, None, instance.drift),
        f"the method's coefficients, with {local.describe()} and across it",
        exactly=local.quadratic and not local.curved,
        on_face=instance.has_faces and _made_of_points(found, found.iterates[-1:]),
    )


def _changing(code: Code, local: Local, spectrum: _Spectrum) -> tuple[Roots, _Spectrum, str]:
    if not local.curved and (steps := read_cycle(code)) is not None:
        factors = cycle_factors(steps, spectrum.curvatures)
        none = np.zeros(len(spectrum.curvatures))
        return Roots(factors, none, none + 2 * np.pi / len(steps)), spectrum, ""
    limit = read_limit(code)
    if not local.curved:
        model = step_model(limit.recurrence, spectrum.curvatures)
        return limit.roots(spectrum.curvatures), spectrum, model
    # A projected gradient step on a curved boundary is a plain one on a steeper problem.
    assert local.face is not None
    step = _projected_step(read_coefficients(code, projects=True))
    root = (1 + step * local.face.bends / code.unit) ** -0.5
    descent = np.eye(len(root)) - step * _on_face(local) / code.unit
    gains, turn = np.linalg.eigh(root[:, None] * descent * root)
    axes: Matrix = (local.face.basis / root) @ turn
    steeper = _Spectrum((1 - gains) / step, lambda x: (x - local.point) @ axes)
    return limit.roots(steeper.curvatures), steeper, ""


def _on_face(local: Local) -> Rows:
    """The Hessian in the basis of the face."""
    assert local.face is not None
    turn = local.face.basis.T @ local.axes
    return (turn * local.curvatures) @ turn.T


def _projected_step(found: Coefficients) -> float:
    """The t of a method whose last projections are all of y - t g(y)."""
    steps = []
    for call in np.flatnonzero(found.projections)[-4:]:
        move = found.queries[call] - found.queries[call - 1]
        alone = np.abs(np.delete(move, call)).max() <= SAME and not found.projections[call - 1]
        steps.append(-move[call] if alone else np.nan)
    if not np.ptp(steps) <= SAME * steps[0]:
        raise Unreadable("its step changes with k, and the boundary at x* is curved")
    return float(steps[0])


def _made_of_points(found: Coefficients, rows: Rows) -> bool:
    return bool(np.abs(rows[:, ~found.of_points]).max() <= SAME)


def _keeps_to_face(found: Coefficients) -> bool:
    asked = found.queries[~np.array(found.projections)]
    return _made_of_points(found, np.vstack([asked, found.iterates]))


def _factor_across(code: Code) -> float:
    """How fast the method's points reach the face, once its projections land there."""
    found = read_coefficients(code, projects=True)
    asked = ~np.array(found.projections)
    latest = np.abs([found.queries[asked][-1], found.iterates[-1]])
    if latest[:, : latest.shape[1] // 2].max() <= SAME:
        return 0.0
    system = read_recurrence(code, projects=True)
    if system is None:
        raise Unreadable("it averages its projected points with weights that change with k")
    silent = np.zeros((1, len(system.projections), 1, 1))
    return float(slowest_roots(system.closed_loop(silent)).factors[0])
