name: lbfgs
memory: 10
