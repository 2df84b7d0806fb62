# @package _global_
# Subspace DANE, which is ours, against its strongest rivals on wide data. DANE-HB alone has settings, and is tuned
# for the fewest rounds to 1e-6 on the split that it is scored on.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      dataset: ${suite.rcv1},${suite.realsim}
      algorithm: subspace_dane,master_lbfgs,dane_hb,commdir
      rounds: 200
      tol: 1e-6
      partition_seed: 0
    grids:
      - &logistic {loss: logistic, reg.c: "1,100"}
      - &hinge {loss: smoothed_hinge, reg.c: 10}
      - {<<: *logistic, nodes: 64}
      - {<<: *hinge, nodes: 64}
      - {<<: *logistic, partition: label}
      - {<<: *hinge, partition: label}
