# @package _global_
description: >-
  A curved valley with no global constants. No theorem applies, but near the minimum the rates are
  those that its Hessian predicts; 1/L here means one over that Hessian's largest eigenvalue.
stop:
  max_iter: 60000
  tol: 1.0e-6
grids:
  - problem: rosenbrock
    step: 0.5/L,1/L,1.25/L,armijo
  - problem: rosenbrock
    method: nesterov_sc,heavy_ball
    step: 0.25/L
  - problem: rosenbrock
    method: cg,scipy_bfgs
  - problem: rosenbrock
    method: newton
    step: armijo
