# @package _global_
description: >-
  Projections converge linearly, Frank-Wolfe as 1/k, Uzawa from outside the set, and the interior
  methods in a few dozen steps along the central path.
stop:
  max_iter: 600
grids:
  - problem: box_qp,simplex_qp,polyhedral_qp,ball_qp
    problem.bounded: true
    problem.dim: 12
    method: projected_gradient,fista,frank_wolfe,uzawa,barrier,primal_dual
  - problem: nonlinear
    method: uzawa,barrier,scipy_slsqp
  - problem: box_qp,ball_qp
    problem.dim: 2
    method: projected_gradient,frank_wolfe,uzawa,barrier
