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
    - algorithm=lbfgs
    - reg.c=10
  job:
    name: run
    chdir: null
    override_dirname: algorithm=lbfgs,dataset.features=50,dataset.nonzeros=2000,dataset.rows=200,dataset=rcv1_like,iterations=10,reg.c=10
    id: '3'
    num: 3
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
    output_dir: /srv/study/outputs/sweeps/2026-12-24_22-04-59-106798/3
    choices:
      sweeps: null
      local_solver: svrg
      algorithm: lbfgs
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
