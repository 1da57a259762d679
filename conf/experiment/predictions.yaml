# @package _global_
description: >-
  Theory on the curve. A guarantee covers the worst problem of a class, but a prediction uses this
  instance: on a quadratic it is the whole curve, and elsewhere the final slope, from the Hessian
  at the minimum or on the active face.
stop:
  max_iter: 3000
  tol: 1.0e-11
grids:
  - problem.kappa: 100
    method: gd,heavy_ball,nesterov_sc,nesterov
  - problem: rosenbrock
    method: gd,nesterov
    stop.max_iter: 40000
  - problem: rosenbrock
    method: heavy_ball
    step: 0.25/L
    stop.max_iter: 40000
  - problem: box_qp,simplex_qp,polyhedral_qp,ball_qp
    method: projected_gradient,fista,uzawa
  - problem: box_qp
    method: frank_wolfe
