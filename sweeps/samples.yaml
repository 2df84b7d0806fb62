# @package _global_
# Rounds against the samples on each node: Corollaries 4 and 5. μ and τ are tuned, as in relatedness.yaml.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: stochastic_quadratic
      dataset.samples: 16,32,64,128,256,512
      nodes: 4
      reg.lam: 0.001
      iterations: 300
      tol: 1e-8
    grids:
      - {algorithm: aide, local_solver: gradient, algorithm.gamma: 0.125}
      - {algorithm: inexact_dane, local_solver: gradient, algorithm.gamma: 0.125, algorithm.mu: tune}
      - {algorithm: agd}  # the control, which makes no use of the nodes' likeness
