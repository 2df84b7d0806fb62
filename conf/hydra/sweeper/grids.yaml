_target_: hydra_plugins.aide_repro_sweeper.GridSweeper
params: {}  # as in Hydra's basic sweeper
grids: []  # several grids in one sweep; each adds to params
