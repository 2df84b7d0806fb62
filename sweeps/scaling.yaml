# @package _global_
# A finding: the authors' covtype is the unscaled one.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: ${suite.covtype},${oc.select:suite.covtype_scaled,covtype_sample}
      tol: 1e-14
    grids:
      - algorithm: inexact_dane
      - {algorithm: "inexact_dane,aide", loss: smoothed_hinge, reg.c: 10, iterations: 500}
