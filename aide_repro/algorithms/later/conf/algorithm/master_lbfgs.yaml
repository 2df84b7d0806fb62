name: master_lbfgs
memory: 64  # pairs of a step and the change of the gradient
