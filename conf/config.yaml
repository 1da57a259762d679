defaults:
  - _self_
  - problem: quadratic
  - method: gd
  - executor: local
  - experiment: null

name: null  # of the sweep; by default the experiment's, or one made from the grid
description: null
step: auto
seed: 0  # picks the instance
repeat: 0  # picks a stochastic method's random numbers; other methods run once

stop:
  max_iter: 1000
  tol: 1.0e-8  # 0 runs the whole budget
  metric: kkt  # kkt (grad_norm where unconstrained), grad_norm, distance, gap or step_norm
  seconds: null

line_search:
  a: 0.25  # sufficient decrease
  b: 0.5  # shrinking factor
  c: 0.9  # Wolfe's curvature condition

pep:
  enabled: false  # add the method's computed worst case, and hold its claims against that
  iterations: 20
  rate: true  # prove a linear rate from the method's code, and audit the run against it

store: runs
jobs: null  # all cores
objective: iterations  # what a Hydra sweeper minimises; or seconds, gap, distance, kkt
report: null  # write the report at the end; by default only for experiments

tracking:
  enabled: true
  uri: null  # MLFLOW_TRACKING_URI, or else sqlite:///<store>/mlflow.db
  experiment: optbench
  points: 32  # of each curve
