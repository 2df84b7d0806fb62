# @package _global_
# The race: every method, tuned for the fewest rounds to 1e-6, with 200 to spend. The split is the same on every
# seed, so each method is tuned on the split that it is scored on.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      reg.c: 10
      rounds: 200
      tol: 1e-6
      partition_seed: 0
    grids:
      # Many columns, split at random:
      - {<<: &wide {dataset: "${suite.rcv1}"}, algorithm: &first "subspace_dane,master_lbfgs,commdir,dane_hb,spag,giant,acc_s_dane"}
      - {<<: *wide, algorithm: &second "aide,inexact_dane,cocoa_plus,distributed_svrg,disco,admm,gd,agd,one_shot,fedavg"}
      - {<<: [*wide, &dane {algorithm: dane, algorithm.mu: tune}]}
      - {<<: [*wide, &six_passes {algorithm: "aide,cocoa_plus", passes: 6}]}  # about subspace DANE's local work
      - {<<: [*wide, &lbfgs {algorithm: lbfgs, algorithm.memory: 64}]}  # and its memory
      - {<<: [*wide, &fedavg {algorithm: fedavg, algorithm.single_rows: true, algorithm.share: 1}]}
      - {<<: *wide, algorithm: scaffnew, rounds: 100}  # which is over 10,000 passes
      - {<<: *wide, algorithm: "admm,cocoa_plus", dataset.bias: false}
      # Few columns, split by label, since at random one average would do. The second set is absent from the demo.
      - <<: &narrow {dataset: "covtype_unscaled_sample,${oc.select:suite.held_out,covtype_unscaled_sample}", partition: label}
        algorithm: newton,scaffnew
      - {<<: *narrow, algorithm: *first}
      - {<<: *narrow, algorithm: *second}
      - {<<: [*narrow, *dane]}
      - {<<: [*narrow, *six_passes]}
      - {<<: [*narrow, *lbfgs]}
      - {<<: [*narrow, *fedavg]}
