name: cocoa_plus
sigma: tune  # or σ′ itself; the number of nodes is always safe
passes: ${passes}
sampling: replacement  # or permutation
nu: 1  # the share of its local change that a node keeps
