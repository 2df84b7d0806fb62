# @package _global_
# Figure 6 carried on past 4 local passes.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: ${suite.rcv1},${suite.covtype},${suite.realsim},${suite.url}
      algorithm: inexact_dane
      loss: logistic,smoothed_hinge
      passes: 4,8,16
      tol: 1e-14
    by_algorithm:  # as in the authors' code
      inexact_dane: {algorithm.sampling: permutation}
      cocoa_plus: {algorithm.sampling: permutation}
