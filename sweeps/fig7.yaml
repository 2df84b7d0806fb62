# @package _global_
# Figure 7: InexactDANE over 4 to 64 nodes, with one pass, and with fixed local work.
# Fixed local work is N/16 steps, or K/16 passes. The paper gives no number: we chose this one because it fits the poster.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: ${suite.rcv1},${suite.covtype},${suite.realsim},${suite.url}
      algorithm: inexact_dane
      tol: 1e-14
    grids:
      - nodes: 4,8,16,32,64
      - {nodes: 4, passes: 1/4}
      - {nodes: 8, passes: 1/2}
      - {nodes: 16, passes: 1}
      - {nodes: 32, passes: 2}
      - {nodes: 64, passes: 4}
    by_algorithm:  # as in the authors' code
      inexact_dane: {algorithm.sampling: permutation}
      cocoa_plus: {algorithm.sampling: permutation}
