# @package _global_
# Figure 8: two nodes, split at random or by label. Exact DANE is dear, and shows its course in 30 iterations.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: ${suite.rcv1},${suite.covtype},${suite.realsim}
      nodes: 2
      partition: random,label
    grids:
      - algorithm: inexact_dane
      - algorithm: dane
        iterations: 30
