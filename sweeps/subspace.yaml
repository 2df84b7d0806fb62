# @package _global_
# Subspace DANE, which is ours, against its strongest rivals. They are tuned for the fewest rounds to 1e-6.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: ${suite.rcv1},${suite.realsim}
      algorithm: subspace_dane,dane_hb,commdir
      rounds: 200
      tol: 1e-6
    grids:
      - &logistic {loss: logistic, reg.c: "1,100"}
      - &hinge {loss: smoothed_hinge, reg.c: 10}
      - {<<: *logistic, nodes: 64}
      - {<<: *hinge, nodes: 64}
      - {<<: *logistic, partition: label}
      - {<<: *hinge, partition: label}
      # With about its memory and its local work:
      - {<<: *logistic, algorithm: lbfgs, algorithm.memory: 64, nodes: "8,64"}
      - {<<: *hinge, algorithm: lbfgs, algorithm.memory: 64, nodes: "8,64"}
      - {<<: *logistic, algorithm: lbfgs, algorithm.memory: 64, partition: label}
      - {<<: *hinge, algorithm: lbfgs, algorithm.memory: 64, partition: label}
      - {<<: *logistic, algorithm: aide, passes: 6}
      - {<<: *hinge, algorithm: aide, passes: 6}
