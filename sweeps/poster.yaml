# @package _global_
# A finding: which data the poster's row labelled rcv1 shows.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: ${suite.rcv1},${suite.covtype}
      loss: smoothed_hinge
      reg.c: 1,10,100
      algorithm: inexact_dane,aide
      iterations: '"\${oc.select:paper_iterations.c\${reg.c},500}"'
      tol: 1e-14
    by_algorithm:  # as in the authors' code
      inexact_dane: {algorithm.sampling: permutation}
      cocoa_plus: {algorithm.sampling: permutation}
