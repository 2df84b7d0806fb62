# @package _global_
# Figure 8: two nodes, split at random or by label.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: ${suite.rcv1},${suite.covtype},${suite.realsim}
      nodes: 2
      partition: random,label
      algorithm: inexact_dane,dane
      iterations: 30
      tol: 1e-14
    by_algorithm:  # as in the authors' code
      inexact_dane: {algorithm.sampling: permutation}
      cocoa_plus: {algorithm.sampling: permutation}
