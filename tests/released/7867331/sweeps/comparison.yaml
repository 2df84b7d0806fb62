# @package _global_
hydra:
  mode: MULTIRUN
  sweeper:
    params:  # for every run
      dataset: covtype_sample
      nodes: 8
      partition: dirichlet  # each node gets its own mix of the two classes
      partition_seed: 0  # split the rows in the same way in every repeat of a run
      reg.lam: 0.01
      bytes_up: 30000  # the budget: what a node may send
      tol: 1e-8
    grids:  # the methods, each with settings of its own
      - algorithm: locodl,scaffnew
        algorithm.p: [0.2, 0.5]  # tuned over these values
      - algorithm: fedavg
        algorithm.share: 1  # every node takes part, as in the others
      - algorithm: gd
