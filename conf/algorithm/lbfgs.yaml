name: lbfgs
memory: 10  # pairs of a step and the change of the gradient
