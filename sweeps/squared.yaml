# @package _global_
# The squared-loss comparison that the paper omits.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: ${suite.rcv1},${suite.realsim}
      loss: squared
      reg.c: 1,10,100
      algorithm: inexact_dane,aide,cocoa_plus
