# @package _global_
# Many classes. Each method is tuned for the fewest rounds to 1e-6, on the split that it is scored on.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      loss: softmax
      reg.c: 10
      nodes: 10
      partition: random,label
      partition_seed: 0
      rounds: 100
      tol: 1e-6
    grids:
      - {<<: &covtype {dataset: covtype_classes_sample}, algorithm: &all "inexact_dane,aide,giant,disco,lbfgs,fedavg"}
      - {<<: &fashion {dataset: fashion_mnist_sample}, algorithm: *all}
      # 50 local steps on a node of the mean size, as in the code of DINGO:
      - {<<: *covtype, algorithm: &local "inexact_dane,aide", passes: 1/32}
      - {<<: *fashion, algorithm: *local, passes: 1/12}
    by_algorithm:
      fedavg: {algorithm.share: 1}  # all the nodes, as the other methods have
