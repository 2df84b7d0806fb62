# @package _global_
# The problem of EF21's paper, on our sample of covtype: logistic regression with a non-convex penalty and no L2.
hydra:
  mode: MULTIRUN
  sweeper:
    params:  # for every run
      dataset: covtype_sample
      reg.lam: 0
      reg.penalty: nonconvex
      reg.weight: 0.001
      bytes_up: 20000  # the budget: what a node may send
    grids:
      - algorithm: ef21,marina,feddane,gd
