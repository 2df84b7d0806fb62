# @package _global_
# AIDE's iterations against τ at one fixed step, beside AIDE with nothing to tune and the fully tuned AIDE.
hydra:
  mode: MULTIRUN
  sweeper:
    grids:
      - <<:
          - &text {dataset: "${suite.rcv1}", reg.c: 100, iterations: 1000}
          - &fixed {algorithm.step: 2, partition_seed: 0, tol: 1e-9}
          - &plain {algorithm: inexact_dane, measure_constants: true}
      - {<<: [*text, *fixed, &taus {algorithm: aide, algorithm.tau: "1e-6,3e-6,1e-5,3e-5,1e-4,3e-4,1e-3,3e-3,1e-2,3e-2,tune,auto"}]}
      - {<<: [*text, &untuned {algorithm: aide, algorithm.step: auto, algorithm.tau: auto, tol: 1e-9}]}
      - {<<: *text, algorithm: aide, iterations: "${paper_iterations.c100}", tol: 1e-14}  # Figure 2's run
      - {<<: [&tall {dataset: "${suite.covtype}", reg.c: 1, iterations: 200}, *fixed, *plain]}
      - {<<: [*tall, *fixed, *taus]}
      - {<<: [*tall, *untuned]}
      - {<<: *tall, algorithm: aide, iterations: "${paper_iterations.c1}", tol: 1e-14}  # Figure 4's
    by_algorithm:  # as in the authors' code
      inexact_dane: {algorithm.sampling: permutation}
      cocoa_plus: {algorithm.sampling: permutation}
