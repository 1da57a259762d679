# @package _global_
description: >-
  What can be proved from a method's code, beside its textbook rate and its rate on quadratics.
  Heavy ball is the fastest on quadratics, but loses its proof as kappa grows, and at kappa = 25
  it cycles on a smooth, strongly convex function.
stop:
  max_iter: 300000
  metric: distance
grids:
  # With x* at the origin rounding sets no floor, so even a fast run is long enough to measure.
  - problem.kappa: 2,5,10,14,17.5,25,100,1000
    problem.dim: 5
    problem.x_star: [0, 0, 0, 0, 0]
    method: gd,nesterov_sc,heavy_ball,triple_momentum
    stop.tol: 1.0e-30
  - problem: piecewise
    method: gd,nesterov_sc,heavy_ball,triple_momentum
    stop.max_iter: 150
    stop.tol: 1.0e-10
