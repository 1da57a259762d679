# @package _global_
description: >-
  A proximal method first finds the support, and then converges linearly, at the rate that the
  eigenvalues on that support predict. That is far better than the guarantee, and holds even with
  fewer samples than variables, where f is not strongly convex. FISTA finds the support first, but
  from there its momentum gains nothing unless it is restarted.
stop:
  max_iter: 3000
  tol: 1.0e-10
grids:
  - problem: lasso
    problem.samples: 80,20
    method: proximal_gradient,fista,proximal_point,douglas_rachford
    method.restart: false,true
