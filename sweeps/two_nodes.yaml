# @package _global_
# An inference: the gap to the authors' poster on two nodes, split at random, may come from a shorter step than ours.
# The tuned runs are those of published.yaml. Stand-ins are run but not drawn.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      algorithm: inexact_dane
      nodes: 2
      iterations: 30
      tol: 1e-14
    grids:
      - {dataset: "covtype_unscaled,${suite.rcv1},${suite.realsim}", partition: "random,label"}
      # Our fastest step by label (best_step.yaml, on the subsets) ÷ 0.925, as the paper's "5–10%" implies:
      - {dataset: "${suite.rcv1}", algorithm.step: 0.69}
      - {dataset: "${suite.realsim}", algorithm.step: 0.85}
      - {dataset: covtype_unscaled, algorithm.step: 2.69}
      - {dataset: covtype_unscaled, algorithm.step: 1.56}  # fitted to the poster
    by_algorithm:  # as in the authors' code
      inexact_dane: {algorithm.sampling: permutation}
      cocoa_plus: {algorithm.sampling: permutation}
