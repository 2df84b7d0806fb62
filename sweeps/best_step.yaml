# @package _global_
# A finding: InexactDANE's best step on Figure 8's two splits, among steps that are 2% apart. Each seed has its own search.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: ${suite.rcv1},${suite.covtype},${suite.realsim}
      nodes: 2
      partition: random,label
      algorithm: inexact_dane
      algorithm.step: >-
        [0.4, 0.408, 0.416, 0.424, 0.432, 0.44, 0.449, 0.458, 0.467, 0.476, 0.485, 0.494, 0.504, 0.514, 0.524,
        0.534, 0.544, 0.555, 0.566, 0.577, 0.588, 0.599, 0.611, 0.623, 0.635, 0.647, 0.66, 0.673, 0.686, 0.699,
        0.713, 0.727, 0.741, 0.755, 0.77, 0.785, 0.8, 0.816, 0.831, 0.848, 0.864, 0.881, 0.898, 0.915, 0.933,
        0.951, 0.97, 0.989, 1.01, 1.03, 1.05, 1.07, 1.09, 1.11, 1.13, 1.15, 1.18, 1.2, 1.22, 1.25, 1.27, 1.29,
        1.32, 1.35, 1.37, 1.4, 1.43, 1.45, 1.48, 1.51, 1.54, 1.57, 1.6, 1.63, 1.66, 1.7, 1.73, 1.76, 1.8, 1.83,
        1.87, 1.9, 1.94, 1.98, 2.02, 2.06, 2.1, 2.14, 2.18, 2.22, 2.26, 2.31, 2.35, 2.4, 2.44, 2.49, 2.54, 2.59,
        2.64, 2.69, 2.74, 2.8, 2.85, 2.91, 2.96, 3.02, 3.08, 3.14, 3.2]
      iterations: 30
      tol: 1e-14
    by_algorithm:  # as in the authors' code
      inexact_dane: {algorithm.sampling: permutation}
      cocoa_plus: {algorithm.sampling: permutation}
