defaults:
  - _self_
  - suite: demo  # which data the sweeps take for the paper's four data sets
  - dataset: covtype_sample
  - model: linear  # or mlp, or the path of your own .py file, which then takes the place of `loss`
  - algorithm: aide
  - local_solver: svrg
  - sweeps: null
  - override hydra/sweeper: grids

loss: logistic  # smoothed_hinge, softmax, squared, sigmoid (not convex), or the path of your own .py file
reg:
  c: 1  # λ = 1/(cN)
  lam: null  # λ itself, which wins over c
  penalty: null  # a smooth one beside L2: nonconvex, which is Σ wⱼ²/(1 + wⱼ²), or the path of your own .py file
  weight: 0.1  # the factor of that penalty
nodes: 8
partition: random  # label, contiguous, dirichlet, files; dataset.clients=COLUMN sets this and nodes
dirichlet_alpha: 0.5  # smaller is more skewed
partition_seed: null  # the seed of the split alone; null is `seed`
passes: 1  # local passes an iteration; fractions such as 1/6 work

iterations: 100
rounds: null  # a budget of rounds; iterations then counts only if you set it
bytes: null  # a budget like rounds, in the mean of the bytes that a node sends and receives
bytes_up: null  # the same, in the bytes that it sends
tol: 1e-12  # stop below this suboptimality; 0 never stops
optimum: solve  # how f* is found: also a number, or skip, with which tol applies to the bound ‖∇f‖²/2λ
score_every: 1  # score every Nth iterate, and the last; tol is checked at those alone
w0: null  # the weights to start from, such as a run's weights.npy; null is 0
seed: 0
tuning_seed: null  # take the settings that were tuned on this other seed
measure_constants: false  # true also finds the problem's constants, such as δ, and stores them with the result
retune: false  # true ignores the recorded settings, searches again, and records what it finds
paper_iterations: {c1: 150, c10: 500, c100: 2000}  # the authors' run lengths by reg.c, which the sweeps use

backend: simulated  # multiprocess, mpi
processes: null  # for multiprocess; null is one a core
threads: null  # for each process; null is all cores, where the data is large enough to gain
output_root: outputs
data_dir: null  # null is $AIDE_REPRO_DATA, or else the user's cache folder

hydra:
  job:
    name: run
  run:
    dir: ${expanduser:${output_root}}/runs/${now:%Y-%m-%d_%H-%M-%S-%f}
  sweep:
    dir: ${expanduser:${output_root}}/sweeps/${now:%Y-%m-%d_%H-%M-%S-%f}
  callbacks:
    report:
      _target_: aide_repro.cli.sweep_report.SweepReport
  job_logging:
    formatters:
      simple:
        format: "%(message)s"
  help:
    app_name: aide-repro run
    header: |
      aide-repro run [-m] [key=value ...]: one experiment, or with -m a sweep over comma-separated values.

        loss       logistic, smoothed_hinge, softmax, squared, sigmoid, or your own FILE.py
        model      mlp, or your own FILE.py
        partition  random, label, contiguous, dirichlet, files
        backend    simulated, multiprocess, mpi
