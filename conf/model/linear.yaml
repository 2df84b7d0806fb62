# @package _global_
# No model: the weights are those of a linear model under `loss`.
