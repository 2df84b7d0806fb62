# @package _global_
# Figure 7: InexactDANE over 4 to 64 nodes, with one pass, and with fixed local work (passes = K/8).
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: ${suite.rcv1},${suite.covtype},${suite.realsim},${suite.url}
      algorithm: inexact_dane
      tol: 1e-14
    grids:
      - nodes: 4,8,16,32,64
      - {nodes: 4, passes: 1/2}
      - {nodes: 8, passes: 1}
      - {nodes: 16, passes: 2}
      - {nodes: 32, passes: 4}
      - {nodes: 64, passes: 8}
