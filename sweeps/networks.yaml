# @package _global_
# Which method, with how many local passes, is quickest on each kind of network, in 200 rounds.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: ${suite.rcv1}
      reg.c: 10
    grids:
      - algorithm: inexact_dane,aide
        passes: 1/3,1,4,16
      - algorithm: cocoa_plus
        passes: 1/3,1,4,16
        iterations: 200
      - algorithm: lbfgs
        iterations: 200
      - algorithm: subspace_dane,master_lbfgs,dane_hb  # the leaders of the race in methods.yaml
        iterations: 200
