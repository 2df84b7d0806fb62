# @package _global_
# Two problems that are not convex. Every method has the same rounds, the same tuner, and all nodes in every round.
# The three with local work make one pass an iteration, in batches of the same size.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      rounds: 80
      partition: random,label
      partition_seed: 0
    grids:
      - {<<: &network {dataset: digits, model: mlp}, algorithm: "aide,gd"}
      - {<<: [*network, &dane {algorithm: inexact_dane, algorithm.mu: tune}]}  # μ is to it what τ is to AIDE
      - {<<: *network, algorithm: fedavg, algorithm.share: 1, algorithm.local_steps: 7}  # of about 32 rows
      - {<<: &penalty {dataset: covtype_sample, reg.penalty: nonconvex, reg.weight: 0.001, reg.lam: 0}, algorithm: "aide,gd"}
      - {<<: [*penalty, *dane]}
      - {<<: *penalty, algorithm: fedavg, algorithm.share: 1, algorithm.single_rows: true}
