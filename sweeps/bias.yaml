# @package _global_
# A finding: CoCoA+'s plateau, with and without the bias column.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: ${suite.rcv1}
      algorithm: cocoa_plus
      loss: logistic,smoothed_hinge
      dataset.bias: true,false
      iterations: 150
      tol: 1e-14
    by_algorithm:  # as in the authors' code
      inexact_dane: {algorithm.sampling: permutation}
      cocoa_plus: {algorithm.sampling: permutation}
