# @package _global_
# Theorems 3, 6 and 4, and Corollaries 2 and 3. Their settings are so cautious that only small problems move.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      nodes: 4
      local_solver: gradient
      algorithm: inexact_dane
      iterations: 1000
    grids:
      - dataset: rcv1_like
        dataset.rows: 400
        dataset.features: 100
        dataset.nonzeros: 6000
        reg.lam: 0.01
        algorithm.theory: theorem3
      - dataset: rcv1_like
        dataset.rows: 400
        dataset.features: 100
        dataset.nonzeros: 6000
        reg.lam: 0.01
        algorithm: aide
        algorithm.theory: theorem6
        iterations: 120
      - dataset: rcv1_like
        dataset.rows: 400
        dataset.features: 100
        dataset.nonzeros: 6000
        reg.lam: 0
        loss: sigmoid
        algorithm.theory: theorem4
      - dataset: stochastic_quadratic
        reg.lam: 0
        algorithm.epsilon: 0.01,0.001
        algorithm.theory: corollary2
      - dataset: stochastic_quadratic
        reg.lam: 0
        algorithm.epsilon: 0.01,0.001
        algorithm: aide
        algorithm.theory: corollary3
        iterations: 120
