# @package _global_
# A finding: the authors' covtype is the unscaled one.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: ${suite.covtype},${oc.select:suite.covtype_scaled,covtype_sample}
      tol: 1e-14
    grids:
      - {algorithm: inexact_dane, passes: 1/2}  # fixed local work on 8 nodes, as in published.yaml
      - {algorithm: "inexact_dane,aide", loss: smoothed_hinge, reg.c: 10, iterations: 500}
    by_algorithm:  # as in the authors' code
      inexact_dane: {algorithm.sampling: permutation}
      cocoa_plus: {algorithm.sampling: permutation}
