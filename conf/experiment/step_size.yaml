# @package _global_
description: >-
  A fixed step on a quadratic: the rate is a V with its minimum at 2/(L+mu), and past 2/L gradient
  descent diverges, whatever the conditioning.
stop:
  max_iter: 10000
grids:
  - problem.kappa: 3,10,30
    step: 0.1/L,0.25/L,0.5/L,0.75/L,1/L,1.25/L,1.4/L,optimal,1.7/L,1.9/L,1.98/L,2.05/L,2.2/L,2.5/L
