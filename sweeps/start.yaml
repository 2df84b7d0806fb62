# @package _global_
# A finding: AIDE with its inner iteration started from y. That variant is ours, not the paper's.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: ${suite.rcv1}
      algorithm: aide
      algorithm.start: previous,extrapolated
      tol: 1e-14
    grids:
      - {loss: logistic, reg.c: 100, iterations: 2000}
      - {loss: smoothed_hinge, reg.c: 10, iterations: 500}
