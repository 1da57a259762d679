# @package _global_
description: >-
  The worked examples of a first course, to the iteration: x^2 + 2y^2 and x^2 + 100y^2 under fixed
  and exact steps, Newton in Rosenbrock's valley and on a saddle, and the KKT point of a crescent.
problem:
  x_star: [0, 0]
stop:
  metric: distance
  tol: 1.0e-6
grids:
  # Never, then 62, 28, 13, 62 and 684 iterations.
  - problem.eigenvalues: [2, 4]
    problem.x0: [1, 1]
    step: 0.5,0.45,0.4,0.33,0.1,0.01
  # 709 iterations, divergence, and 7 iterations.
  - problem.eigenvalues: [2, 200]
    problem.x0: [1, 1]
    step: 1/101,0.0101,exact
  # Every step is 1/3, and so is the rate: Kantorovich's bound is attained.
  - problem.eigenvalues: [2, 4]
    problem.x0: [2, 1]
    step: exact
  - problem.eigenvalues: [2, 4]
    problem.x0: [2, 1]
    method: ellipsoid
  - problem: rosenbrock,saddle
    method: newton
    stop.metric: kkt
  - problem: crescent
    method: scipy_slsqp
    stop.metric: kkt
