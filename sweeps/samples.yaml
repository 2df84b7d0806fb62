# @package _global_
# Rounds against the samples on each node: Corollaries 4 and 5.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: stochastic_quadratic
      nodes: 4
      reg.lam: 0.02
      local_solver: gradient
      dataset.samples: 64,128,256,512,1024,2048,4096
      iterations: 5000
      tol: 1e-8
    grids:
      - algorithm: inexact_dane
        algorithm.theory: theorem2
      - algorithm: aide
        algorithm.theory: theorem5
