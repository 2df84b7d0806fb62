# @package _global_
# The squared-loss comparison that the paper omits.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: ${suite.rcv1},${suite.realsim}
      loss: squared
      reg.c: 1,10,100
      algorithm: inexact_dane,aide,cocoa_plus
      iterations: '"\${oc.select:paper_iterations.c\${reg.c},500}"'
      tol: 1e-14
    by_algorithm:  # as in the authors' code
      inexact_dane: {algorithm.sampling: permutation}
      cocoa_plus: {algorithm.sampling: permutation}
