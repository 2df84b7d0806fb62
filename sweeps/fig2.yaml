# @package _global_
# Figure 2: the three methods on rcv1, over 8 nodes.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: ${suite.rcv1}
      nodes: 8
      loss: logistic,smoothed_hinge
      reg.c: 1,10,100
      algorithm: inexact_dane,aide,cocoa_plus
      iterations: '"\${oc.select:paper_iterations.c\${reg.c},500}"'
      tol: 1e-14
    by_algorithm:  # as in the authors' code
      inexact_dane: {algorithm.sampling: permutation}
      cocoa_plus: {algorithm.sampling: permutation}
