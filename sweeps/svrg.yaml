# @package _global_
# Section 6: Algorithm 3 beside InexactDANE with SVRG, on the same sampled rows.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: rcv1_like
      dataset.rows: 400
      dataset.features: 100
      dataset.nonzeros: 6000
      nodes: 4
      algorithm.step: 0.5
      iterations: 20
    grids:
      - {algorithm: distributed_svrg}
      - {algorithm: inexact_dane, algorithm.mu: "0,0.01"}  # the second is the control
