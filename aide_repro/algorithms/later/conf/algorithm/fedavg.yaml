name: fedavg
step: tune  # or a number, in units of 1/L
share: 0.5  # of the nodes, in each round
passes: ${passes}
local_steps: 32  # mini-batches, over which the passes are spread
single_rows: false  # true takes one step for each row, in place of those mini-batches
