# @package _global_
description: >-
  Four QP solvers at three tolerances: how many problems each solves, how often its claim of
  success is true, and how long it takes. Add problem.path=FOLDER to use your own problems.
stop:
  max_iter: 1000000  # so that time is the limit
  seconds: 10
grids:
  - problem: box_qp,simplex_qp,polyhedral_qp,lp
    method: piqp,clarabel,osqp,highs
    stop.tol: 1e-3,1e-6,1e-9
