# The stochastic quadratic setting of section A.3. Set λ with reg.lam; loss and partition do not apply.
name: stochastic_quadratic
title: stochastic quadratics (synthetic)
dimension: 20
smoothness: 1  # L
samples: 1000  # n, for each node
seed: 0
