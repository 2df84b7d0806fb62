# @package _global_
# How alike the nodes are on the data, beside what InexactDANE gains from four times the local passes.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: ${suite.rcv1},${suite.covtype}
      partition: random,label
      nodes: 2,8,32
      partition_seed: 0
      measure_constants: true
      algorithm: inexact_dane
      passes: 2,8
      iterations: 60
      tol: 1e-8
    by_algorithm:  # as in the authors' code
      inexact_dane: {algorithm.sampling: permutation}
      cocoa_plus: {algorithm.sampling: permutation}
