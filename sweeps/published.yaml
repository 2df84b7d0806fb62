# @package _global_
# The settings of the authors' poster, on the whole of covtype in every suite. Stand-ins are run but not drawn.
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
      - {nodes: 4, passes: 1/2}
      - {nodes: 8, passes: 1}
      - {nodes: 16, passes: 2}
      - {nodes: 32, passes: 4}
      - {nodes: 64, passes: 8}
      - dataset: covtype_unscaled,${suite.rcv1},${suite.realsim}
        nodes: 2
        partition: random,label
        iterations: 30
