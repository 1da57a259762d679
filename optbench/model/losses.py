"""What it costs to miss a target. Each function gives a number for each prediction."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from .linalg import Vector

Formula: TypeAlias = Callable[[Vector, Vector], Vector]  # of the predictions and the targets


class Loss(NamedTuple):
    name: str
    value: Formula
    slope: Formula
    bend: Formula  # the second derivative
    curvature: float  # the most that this can be
    # Of the Fenchel-Young inequality, between a prediction and a share of its slope.
    slack: Callable[[Vector, Vector, float], Vector]


def sigmoid(z: Vector | float) -> Vector:
    return np.exp(-np.logaddexp(0, -z))


def _square(prediction: Vector, target: Vector) -> Vector:
    return (prediction - target) ** 2 / 2


def _residual(prediction: Vector, target: Vector) -> Vector:
    return prediction - target


def _square_bend(prediction: Vector, target: Vector) -> Vector:
    return np.ones(len(prediction))


def _square_slack(prediction: Vector, target: Vector, share: float) -> Vector:
    return (1 - share) ** 2 * _square(prediction, target)


def _logistic(prediction: Vector, label: Vector) -> Vector:
    return np.logaddexp(0, -label * prediction)


def _logistic_slope(prediction: Vector, label: Vector) -> Vector:
    return -label * np.exp(-np.logaddexp(0, label * prediction))


def _logistic_bend(prediction: Vector, label: Vector) -> Vector:
    return sigmoid(prediction) * sigmoid(-prediction)


def _logistic_slack(prediction: Vector, label: Vector, share: float) -> Vector:
    from scipy.special import kl_div

    wrong, right = sigmoid(-label * prediction), sigmoid(label * prediction)
    moved = kl_div(share * wrong, wrong) + kl_div(right + (1 - share) * wrong, right)
    return np.maximum(moved, 0.0)


SQUARES = Loss("squares", _square, _residual, _square_bend, 1.0, _square_slack)
LOGISTIC = Loss("logistic", _logistic, _logistic_slope, _logistic_bend, 0.25, _logistic_slack)
