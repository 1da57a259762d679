# @package _global_
description: >-
  Our methods and SciPy's on over a hundred unconstrained CUTEst problems of up to ten variables.
  Few have known constants, so every method searches for its step.
stop:
  max_iter: 200
  tol: 1.0e-6
grids:
  - problem: cutest
    problem.function: "*[!S]"  # those that end in LS fit many data points, and are slow
    problem.type: unconstrained
    problem.max_dim: 10
    method: cg,newton,scipy_bfgs,scipy_lbfgsb,scipy_newton_cg
    step: armijo
