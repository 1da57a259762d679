"""The predicted factor at any other step, in a form that a store can keep."""

import json
from dataclasses import dataclass

import numpy as np

from ...model.linalg import Vector
from ..reading.recurrence import Recurrence, slowest_roots


@dataclass(frozen=True)
class StepModel:
    """A longer step acts as a steeper problem, if the step only multiplies the gradients.

    Whoever draws it should check that against runs at other steps.
    """

    system: Recurrence
    curvatures: tuple[float, float]  # the extremes, in units
    bend: float = 0.0

    def factor(self, multiple: float) -> float:
        """At that multiple of the run's own step."""
        modes = self.system.on_modes(multiple * np.array(self.curvatures), multiple * self.bend)
        return float(slowest_roots(modes).factors.max())

    def text(self) -> str:
        system = self.system
        matrices = [part.tolist() for part in (system.A, system.B, system.C, system.D)]
        return json.dumps([matrices, system.projections, self.curvatures, self.bend])

    @classmethod
    def parse(cls, text: str) -> "StepModel":
        matrices, projections, (low, high), bend = json.loads(text)
        A, B, C, D = map(np.array, matrices)
        return cls(Recurrence(A, B, C, D, tuple(projections)), (low, high), bend)


def step_model(system: Recurrence, curvatures: Vector, bend: float = 0.0) -> str:
    if not len(curvatures):
        return ""
    return StepModel(system, (float(curvatures.min()), float(curvatures.max())), bend).text()


# x - g: its factor on a mode is |1 - curvature|.
DESCENT = Recurrence(np.ones((1, 1)), -np.ones((1, 1)), np.ones((1, 1)), np.zeros((1, 1)), (False,))
