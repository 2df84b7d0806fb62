hydra:
  run:
    dir: ${expanduser:${output_root}}/runs/${now:%Y-%m-%d_%H-%M-%S-%f}
  sweep:
    dir: ${expanduser:${output_root}}/sweeps/${now:%Y-%m-%d_%H-%M-%S-%f}
    subdir: ${hydra.job.num}
  launcher:
    _target_: hydra._internal.core_plugins.basic_launcher.BasicLauncher
  sweeper:
    _target_: hydra_plugins.aide_repro_sweeper.GridSweeper
    max_batch_size: null
    params: {}
    grids: []
  help:
    app_name: aide-repro run
    header: "aide-repro run [-m] [key=value ...]: one experiment, or with -m a sweep\
      \ over comma-separated values.\n\n  loss       logistic, smoothed_hinge, squared,\
      \ sigmoid, or your own FILE.py\n  partition  random, label, contiguous, dirichlet\n\
      \  backend    simulated, multiprocess, mpi\n"
    footer: 'Powered by Hydra (https://hydra.cc)

      Use --hydra-help to view Hydra specific help

      '
    template: '${hydra.help.header}

      == Configuration groups ==

      Compose your configuration from those groups (group=option)


      $APP_CONFIG_GROUPS


      == Config ==

      Override anything in the config (foo.bar=value)


      $CONFIG


      ${hydra.help.footer}

      '
  hydra_help:
    template: 'Hydra (${hydra.runtime.version})

      See https://hydra.cc for more info.


      == Flags ==

      $FLAGS_HELP


      == Configuration groups ==

      Compose your configuration from those groups (For example, append hydra/job_logging=disabled
      to command line)


      $HYDRA_CONFIG_GROUPS


      Use ''--cfg hydra'' to Show the Hydra config.

      '
    hydra_help: ???
  hydra_logging:
    version: 1
    formatters:
      simple:
        format: '[%(asctime)s][HYDRA] %(message)s'
    handlers:
      console:
        class: logging.StreamHandler
        formatter: simple
        stream: ext://sys.stdout
    root:
      level: INFO
      handlers:
      - console
    loggers:
      logging_example:
        level: DEBUG
    disable_existing_loggers: false
  job_logging:
    version: 1
    formatters:
      simple:
        format: '%(message)s'
    handlers:
      console:
        class: logging.StreamHandler
        formatter: simple
        stream: ext://sys.stdout
      file:
        class: logging.FileHandler
        formatter: simple
        filename: ${hydra.runtime.output_dir}/${hydra.job.name}.log
    root:
      level: INFO
      handlers:
      - console
      - file
    disable_existing_loggers: false
  env: {}
  mode: MULTIRUN
  searchpath: []
  callbacks:
    report:
      _target_: aide_repro.cli.sweep_report.SweepReport
  output_subdir: .hydra
  overrides:
    hydra:
    - hydra.mode=MULTIRUN
    task:
    - dataset=rcv1_like
    - dataset.rows=200
    - dataset.features=50
    - dataset.nonzeros=2000
    - iterations=10
    - algorithm=inexact_dane,lbfgs
    - reg.c=1,10
  job:
    name: run
    chdir: null
    override_dirname: algorithm=inexact_dane,lbfgs,dataset.features=50,dataset.nonzeros=2000,dataset.rows=200,dataset=rcv1_like,iterations=10,reg.c=1,10
    id: ???
    num: ???
    config_name: config
    env_set: {}
    env_copy: []
    config:
      override_dirname:
        kv_sep: '='
        item_sep: ','
        exclude_keys: []
  runtime:
    version: 1.3.8
    version_base: '1.3'
    cwd: /srv/study
    config_sources:
    - path: hydra.conf
      schema: pkg
      provider: hydra
    - path: /srv/aide-repro/conf
      schema: file
      provider: main
    - path: /srv/aide-repro/aide_repro/algorithms/later/conf
      schema: file
      provider: schema
    - path: ''
      schema: structured
      provider: schema
    output_dir: ???
    choices:
      sweeps: null
      local_solver: svrg
      algorithm: aide
      dataset: rcv1_like
      suite: demo
      hydra/env: default
      hydra/callbacks: null
      hydra/job_logging: default
      hydra/hydra_logging: default
      hydra/hydra_help: default
      hydra/help: default
      hydra/sweeper: grids
      hydra/launcher: basic
      hydra/output: default
  verbose: false
loss: logistic
reg:
  c: 1
  lam: null
nodes: 8
partition: random
dirichlet_alpha: 0.5
partition_seed: null
passes: 1
iterations: 10
rounds: null
bytes: null
bytes_up: null
tol: 1.0e-12
seed: 0
tuning_seed: null
retune: false
paper_iterations:
  c1: 150
  c10: 500
  c100: 2000
backend: simulated
processes: null
threads: null
output_root: outputs
data_dir: null
suite:
  name: demo
  rcv1: rcv1_like
  covtype: covtype_unscaled_sample
  covtype_scaled: covtype_sample
  realsim: realsim_like
  url: url_like
dataset:
  normalize: mean_norm
  bias: true
  positive: null
  drop: []
  empty_rows: drop
  targets: auto
  test: null
  seed: 1
  name: rcv1_like
  title: rcv1-like (synthetic)
  generator: text
  noise: 0.03
  rows: 200
  features: 50
  nonzeros: 2000
algorithm:
  name: aide
  step: tune
  mu: 0
  eta: 1
  passes: ${passes}
  local_solver: ${local_solver.name}
  sampling: replacement
  gamma: null
  option: 1
  aggregate: average
  epsilon: 1.0e-06
  theory: null
  tau: tune
  inner: 1
  start: previous
local_solver:
  name: svrg
