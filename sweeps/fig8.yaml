# @package _global_
# Figure 8: two nodes, split at random or by label. The paper does not give DANE's μ, so it is 0 and also tuned.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: ${suite.rcv1},${suite.covtype},${suite.realsim}
      nodes: 2
      iterations: 30
      tol: 1e-14
    grids:
      - {partition: "random,label", algorithm: "inexact_dane,dane"}
      - {partition: label, algorithm: dane, algorithm.mu: tune}
    by_algorithm:  # as in the authors' code
      inexact_dane: {algorithm.sampling: permutation}
      cocoa_plus: {algorithm.sampling: permutation}
