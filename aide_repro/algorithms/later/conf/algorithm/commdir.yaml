name: commdir
memory: 32  # pairs of a gradient and a step
