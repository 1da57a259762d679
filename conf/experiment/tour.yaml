# @package _global_
description: >-
  Methods and steps on quadratics, Rosenbrock's valley and constrained QPs, with every run held
  against its predicted rate and the theorems that apply to it.
stop:
  max_iter: 20000
grids:
  # The V: fastest at 2/(L+mu), divergent past 2/L.
  - problem.kappa: 4,16
    step: 0.2/L,0.5/L,0.75/L,1/L,1.25/L,1.5/L,optimal,1.95/L,2.1/L,2.3/L
    problem.dim: 20
  # Iterations grow as kappa for gd, and as its root with momentum.
  - problem.kappa: 10,100,1000
    problem.dim: 200
    method: gd,nesterov_sc,heavy_ball,cg
    stop.max_iter: 40000
    seed: 0,1
  # From this start exact steps zig-zag, and attain Kantorovich's bound.
  - problem.eigenvalues: [1, 10]
    problem.x_star: [0, 0]
    problem.x0: [10, 1]
    step: exact,1/L
  - problem: rosenbrock
    method: gd,newton
    step: armijo
  - problem: rosenbrock
    method: nesterov,cg
  - problem: box_qp,simplex_qp,polyhedral_qp
    method: projected_gradient,frank_wolfe,uzawa,barrier
    problem.bounded: true
    problem.dim: 12
    stop.max_iter: 1000
  # On the active face the best step is not 2/(L+mu), and the rate beats its guarantee.
  - problem: box_qp
    method: projected_gradient
    problem.dim: 20
    step: 0.5/L,1/L,1.5/L,optimal,1.95/L
