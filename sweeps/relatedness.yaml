# @package _global_
# Rounds against δ/λ: Corollary 1 and Theorem 5.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: related_quadratic
      nodes: 4
      reg.lam: 0.01
      local_solver: gradient
      iterations: 5000
      tol: 1e-8
    grids:
      - algorithm: inexact_dane
        algorithm.theory: theorem2
        dataset.delta: 0.005,0.01,0.02,0.04,0.08
      - algorithm: aide
        algorithm.theory: theorem5
        dataset.delta: 0.005,0.01,0.02,0.04,0.08,0.16,0.32,0.64
