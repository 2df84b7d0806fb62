# @package _global_
# A finding: 100 iterations cannot see what acceleration gains.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: ${suite.covtype}
      loss: smoothed_hinge
      reg.c: 100
      algorithm: inexact_dane,aide
      iterations: 100,2000
      tol: 1e-14
    by_algorithm:  # as in the authors' code
      inexact_dane: {algorithm.sampling: permutation}
      cocoa_plus: {algorithm.sampling: permutation}
