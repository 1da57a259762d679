# @package _global_
description: >-
  Iterations grow as kappa for gradient descent, as its square root with momentum, and not at all
  for Newton's method.
problem:
  dim: 400
  rotate: false
  spectrum: linear
stop:
  max_iter: 300000
  metric: distance
  tol: 1.0e-6
grids:
  - problem.kappa: 10,100,1000,10000
    method: gd,nesterov_sc,heavy_ball,newton
    seed: 0,1
