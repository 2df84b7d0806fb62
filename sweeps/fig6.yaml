# @package _global_
# Figure 6: InexactDANE with more or fewer local passes.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: ${suite.rcv1},${suite.covtype},${suite.realsim},${suite.url}
      algorithm: inexact_dane
      loss: logistic,smoothed_hinge
      passes: 1/6,1/3,1,2,4
      tol: 1e-14
    by_algorithm:  # as in the authors' code
      inexact_dane: {algorithm.sampling: permutation}
      cocoa_plus: {algorithm.sampling: permutation}
