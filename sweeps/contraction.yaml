# @package _global_
# Theorem 1 for several γ at δ = λ/4, and Theorem 2 for several δ.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: related_quadratic
      nodes: 4
      reg.lam: 0.01
      local_solver: gradient
      algorithm: inexact_dane
    grids:
      - dataset.delta: 0.0025
        algorithm.gamma: 0.8,0.4,0.2,0.1,0.05
      - dataset.delta: 0.001,0.003,0.005,0.01,0.02
        algorithm.theory: theorem2
      - dataset.delta: 0.0025  # the control: one gradient step, which meets no theorem's γ
        algorithm.step: "null"
