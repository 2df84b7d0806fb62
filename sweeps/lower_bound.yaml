# @package _global_
# Rounds on the problem behind Arjevani and Shamir's lower bound: Theorems 3, 5 and 6, and section 8.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      nodes: 2
      reg.lam: 2
      iterations: 400
      tol: 1e-8
    grids:
      # δ grows, and L stays far above it.
      - <<: &by_delta {dataset: stiff_quadratic, dataset.delta: "8,32,128,512"}
        algorithm: disco
      - {<<: [*by_delta, &theorem5 {algorithm: aide, local_solver: gradient, algorithm.theory: theorem5}]}
      - {<<: [*by_delta, &aide {algorithm: aide, local_solver: exact}]}
      - {<<: [*by_delta, &dane {algorithm: inexact_dane, local_solver: exact, algorithm.mu: tune}]}
      - {<<: [*by_delta, &control {algorithm: agd, iterations: 2000}]}
      # L grows, and δ stays. The runs above give the last point.
      - <<: &by_smoothness {dataset: stiff_quadratic, dataset.smoothness: "200,2000"}
        algorithm: disco
      - {<<: [*by_smoothness, *theorem5]}
      - {<<: [*by_smoothness, *aide]}
      - {<<: [*by_smoothness, *dane]}
      - {<<: [*by_smoothness, *control]}
      # Theorems 3 and 6 are about L alone, which is about λ + δ without the shared block.
      - <<: &plain {dataset: hard_quadratic, dataset.delta: "8,32,128,512"}
        algorithm: dane  # the control, without a theorem's μ
      - {<<: *plain, algorithm: aide, local_solver: gradient, algorithm.theory: theorem6, iterations: 2000}
      - {<<: *plain, algorithm: inexact_dane, local_solver: gradient, algorithm.theory: theorem3, iterations: 20000}
