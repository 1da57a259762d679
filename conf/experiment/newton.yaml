# @package _global_
description: >-
  Near a solution Newton's method doubles its digits with each step. Far from one a unit step can
  wander, cycle or land on a saddle, and a double root slows it to a linear rate.
stop:
  max_iter: 60
  tol: 1.0e-12
grids:
  - problem: softplus,logistic,rosenbrock
    method: newton
    step: 1,armijo
  - problem: softplus,logistic
    method: gd
  - problem: saddle
    method: newton
  - problem: equation
    problem.function: sqrt2,double_root,cycle
    method: newton_root
