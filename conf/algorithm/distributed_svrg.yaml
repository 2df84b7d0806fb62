name: distributed_svrg
step: tune  # or a number, in units of 1/L
passes: ${passes}
sampling: replacement  # or permutation
