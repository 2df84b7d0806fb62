# @package _global_
# A finding: what AIDE's start of the momentum and its sampling are worth. The authors' code has ramp and replacement.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: ${suite.rcv1}
      algorithm: aide
      algorithm.momentum: ramp,constant
      algorithm.sampling: replacement,permutation
      tol: 1e-14
    grids:
      - {loss: logistic, reg.c: 10, iterations: 500}
      - {loss: smoothed_hinge, reg.c: 100, iterations: 2000}
