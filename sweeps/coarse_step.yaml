# @package _global_
# A finding: fixed local work on the whole of covtype, with N/8 steps and with N/16.
# The paper gives no number. Our other figures take N/16, which we chose because it fits the poster.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: covtype_unscaled
      algorithm: inexact_dane
      tol: 1e-14
    grids:
      - {nodes: 4, passes: 1/2}
      - {nodes: 8, passes: 1}
      - {nodes: 16, passes: 2}
      - {nodes: 32, passes: 4}
      - {nodes: 64, passes: 8}
      - {nodes: 4, passes: 1/4}
      - {nodes: 8, passes: 1/2}
      - {nodes: 16, passes: 1}
      - {nodes: 32, passes: 2}
      - {nodes: 64, passes: 4}
    by_algorithm:  # as in the authors' code
      inexact_dane: {algorithm.sampling: permutation}
      cocoa_plus: {algorithm.sampling: permutation}
