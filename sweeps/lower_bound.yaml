# @package _global_
# Rounds against δ/λ on the problem behind Arjevani and Shamir's lower bound: Theorems 3, 5 and 6, and section 8.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: hard_quadratic
      dataset.delta: 8,32,128,512
      nodes: 2
      reg.lam: 2
      iterations: 400
      tol: 1e-8
    grids:
      - {algorithm: aide, local_solver: gradient, algorithm.theory: "theorem5,theorem6", iterations: 2000}
      - {algorithm: inexact_dane, local_solver: gradient, algorithm.theory: theorem3, iterations: 20000}
      - {algorithm: dane}  # the control, without a theorem's μ
      - {algorithm: aide, local_solver: gradient, algorithm.gamma: 0.125}
      - {algorithm: inexact_dane, local_solver: gradient, algorithm.gamma: 0.125, algorithm.mu: tune}
      - {algorithm: disco}
