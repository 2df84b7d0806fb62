# @package _global_
# Every method, for 200 rounds.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: ${suite.rcv1},${suite.covtype}
      reg.c: 10
    grids:
      - algorithm: aide,inexact_dane,distributed_svrg,one_shot
      - algorithm: cocoa_plus,admm,gd,agd,lbfgs,subspace_dane
        iterations: 200
      - algorithm: disco
        iterations: 30
      - algorithm: dane
        algorithm.mu: tune
