_target_: hydra_plugins.aide_repro_sweeper.GridSweeper
max_batch_size: null  # these two as in Hydra's basic sweeper
params: {}
grids: []  # several grids in one sweep; each adds to params
by_algorithm: {}  # for some methods, settings that their jobs alone get
