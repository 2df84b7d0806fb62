# @package _global_
# Every method, tuned for the fewest rounds to 1e-6, with 200 to spend.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: ${suite.rcv1},${suite.covtype}
      reg.c: 10
      rounds: 200
      tol: 1e-6
    grids:
      - algorithm: aide,inexact_dane,cocoa_plus,distributed_svrg,disco,admm,gd,agd,one_shot
      - algorithm: giant,dane_hb,spag,acc_s_dane,commdir,fedavg,subspace_dane
      - algorithm: dane
        algorithm.mu: tune
      # With about the memory and the local work of subspace DANE:
      - algorithm: aide,cocoa_plus
        passes: 6
      - algorithm: lbfgs
        algorithm.memory: 64
      - algorithm: scaffnew
        algorithm.p: 1/6
