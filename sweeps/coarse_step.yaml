# @package _global_
# A finding: fixed local work on the whole of covtype, tuned and with one step for every number of nodes.
# That step is h = 2, which is 2.43 in units of 1/L. It was fitted to the authors' points, and not tuned.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: covtype_unscaled
      algorithm: inexact_dane
      algorithm.step: tune,2.43
      tol: 1e-14
    grids:
      - {nodes: 4, passes: 1/2}
      - {nodes: 8, passes: 1}
      - {nodes: 16, passes: 2}
      - {nodes: 32, passes: 4}
      - {nodes: 64, passes: 8}
