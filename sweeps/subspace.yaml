# @package _global_
# Subspace DANE, which is ours and not the paper's, against tuned AIDE and L-BFGS, for 200 rounds.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: ${suite.rcv1},${suite.covtype},${suite.realsim},${suite.url}
      loss: logistic,smoothed_hinge
      reg.c: 1,10,100
    grids:
      - algorithm: aide
      - algorithm: lbfgs,subspace_dane
        iterations: 200
      - algorithm: subspace_dane
        iterations: 200
        reg.c: 1
        nodes: 64
      - algorithm: subspace_dane
        iterations: 200
        reg.c: 1
        partition: label
