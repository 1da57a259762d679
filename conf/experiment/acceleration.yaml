# @package _global_
description: >-
  Acceleration lives between an upper bound and a floor. On Nesterov's quadratic no gradient method
  gets under the floor, and cg lies on it; on Huber's function the upper bounds are attained.
stop:
  max_iter: 400
  tol: 0
grids:
  - problem: worst_case
    problem.dim: 801
    method: gd,nesterov,cg
  - problem: worst_case
    problem.dim: 801
    step: silver
  - problem: huber
    problem.horizon: 19
    method: gd,nesterov
    stop.max_iter: 19
