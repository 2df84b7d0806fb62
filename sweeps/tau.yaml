# @package _global_
# AIDE's iterations against τ, with the tuned τ and our rule's. Every run takes the same step.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      algorithm.step: 2
      partition_seed: 0
      tol: 1e-9
    grids:
      - {<<: &text {dataset: "${suite.rcv1}", reg.c: 100, iterations: 1000}, algorithm: inexact_dane, measure_constants: true}
      - {<<: [*text, &taus {algorithm: aide, algorithm.tau: "1e-6,3e-6,1e-5,3e-5,1e-4,3e-4,1e-3,3e-3,1e-2,3e-2,tune,auto"}]}
      - {<<: &tall {dataset: "${suite.covtype}", reg.c: 1, iterations: 200}, algorithm: inexact_dane, measure_constants: true}
      - {<<: [*tall, *taus]}
    by_algorithm:  # as in the authors' code
      inexact_dane: {algorithm.sampling: permutation}
      cocoa_plus: {algorithm.sampling: permutation}
