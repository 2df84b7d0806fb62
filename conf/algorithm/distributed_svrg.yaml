name: distributed_svrg
step: tune  # or a number, in units of 1/L
passes: ${passes}  # over a node's rows in an iteration, which takes two rounds
batch: null  # the rows in a step of SVRG; null is 1, or for a model 32
sampling: replacement  # or permutation
node_scaling: false  # true scales a row's gradient in SVRG's passes by K·nₖ/N, as equation 1 does
