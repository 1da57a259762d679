import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optbench as ob

NORMAL = np.array([1.0, -2.0, 0.5, 3.0])
CUT_CUBE = ob.Constraints(
    4, G=np.vstack([np.eye(4), -np.eye(4), NORMAL]), h=np.ones(9), A=[[1, 1, 1, 1]], b=[0.5]
)
BOUNDED = [
    ob.Box(-np.ones(4), 2),
    ob.Ball(NORMAL, 2),
    ob.L1Ball(NORMAL, 1.5),
    ob.Simplex(4),
    ob.Product([ob.Simplex(2), ob.Ball([0, 1])]),
    ob.Polyhedron(CUT_CUBE),
]
UNBOUNDED = [
    ob.Orthant(4),
    ob.Hyperplane(NORMAL, 1),
    ob.HalfSpace(NORMAL, 1),
    ob.Affine([NORMAL, np.ones(4)], [1, 2]),
]
points = st.lists(st.floats(-50, 50), min_size=4, max_size=4).map(np.array)


@pytest.mark.parametrize("region", BOUNDED + UNBOUNDED, ids=lambda region: type(region).__name__)
@given(x=points, y=points)
def test_a_projection_is_feasible_and_nearest(region, x, y):
    nearest, other = region.project(x), region.project(y)
    assert region.constraints.violation(nearest) <= 1e-9
    assert (x - nearest) @ (other - nearest) <= 1e-7


@pytest.mark.parametrize("region", BOUNDED, ids=lambda region: type(region).__name__)
@given(cost=points, y=points)
def test_the_linear_minimiser_and_the_diameter(region, cost, y):
    vertex, other = region.minimise_linear(cost), region.project(y)
    assert region.constraints.violation(vertex) <= 1e-9
    assert cost @ vertex <= cost @ other + 1e-7
    assert np.linalg.norm(vertex - other) <= region.diameter + 1e-9
