name: cocoa_plus
sigma: tune  # or σ′ itself, which damps the updates; the number of nodes is always safe
passes: ${passes}  # of SDCA over a node's rows, in an iteration
sampling: replacement  # or permutation
nu: 1  # the share of its local change that a node keeps
