# @package _global_
# Rounds against δ/λ, while f stays the same. μ and τ are tuned, since a theorem's would set the rounds by themselves.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: related_quadratic
      dataset.delta: 0.08,0.16,0.32,0.64
      nodes: 4
      reg.lam: 0.01
      iterations: 200
      tol: 1e-8
    grids:
      - {algorithm: aide, local_solver: gradient, passes: 20, algorithm.step: "null"}
      - {algorithm: inexact_dane, local_solver: gradient, passes: 20, algorithm.step: "null", algorithm.mu: tune}
      - {algorithm: agd}  # the control, which makes no use of the nodes' likeness
