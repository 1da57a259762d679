# @package _global_
description: >-
  A bound in expectation speaks of the mean, so each method runs 20 times on one ridge regression.
  SGD with a fixed step stops at a noise floor that grows with the step. SAGA and SVRG remove the
  noise, and converge at a linear rate.
stop:
  tol: 1.0e-6
grids:
  - problem: least_squares
    problem.samples: 30
    problem.dim: 5
    problem.ridge: 1.0
    method: sgd
    step: 0.05/L_max,0.15/L_max,0.5/L_max
    repeat: range(0,20)
    stop.max_iter: 2000
  - problem: least_squares
    problem.samples: 30
    problem.dim: 5
    problem.ridge: 1.0
    method: saga,svrg,random_coordinate
    repeat: range(0,20)
    stop.max_iter: 2000
