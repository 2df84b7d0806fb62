# @package _global_
# The settings of the authors' poster, on the whole of covtype in every suite. Stand-ins are run but not drawn.
# Fixed local work is N/16 steps, or K/16 passes. The paper gives no number: we chose this one because it fits the poster.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: covtype_unscaled,${suite.rcv1},${suite.realsim},${suite.url}
      algorithm: inexact_dane
      tol: 1e-14
    grids:
      - dataset: covtype_unscaled
        loss: smoothed_hinge
        reg.c: 1,10,100
        algorithm: inexact_dane,aide,cocoa_plus
        iterations: '"\${oc.select:paper_iterations.c\${reg.c},500}"'
      - {nodes: 4, passes: 1/4}
      - {nodes: 8, passes: 1/2}
      - {nodes: 16, passes: 1}
      - {nodes: 32, passes: 2}
      - {nodes: 64, passes: 4}
      - dataset: covtype_unscaled,${suite.rcv1},${suite.realsim}
        nodes: 2
        partition: random,label
        iterations: 30
    by_algorithm:  # as in the authors' code
      inexact_dane: {algorithm.sampling: permutation}
      cocoa_plus: {algorithm.sampling: permutation}
