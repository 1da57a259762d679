# @package _global_
description: >-
  A line search needs no L and takes fewer iterations than 1/L, but pays for them in oracle calls.
  Exact steps zig-zag, and Barzilai-Borwein steps win by not descending.
stop:
  max_iter: 5000
  tol: 1.0e-6
grids:
  - problem: quadratic,logistic,log_sum_exp
    problem.kappa: 50
    step: 1/L,exact,armijo,armijo_parabola,wolfe,barzilai_borwein
    seed: 0,1,2
  - problem.eigenvalues: [1, 10]
    problem.x_star: [0, 0]
    problem.x0: [10, 1]
    step: 1/L,exact,armijo
