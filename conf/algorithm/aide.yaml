defaults:
  - inexact_dane
  - _self_

name: aide
tau: tune  # or τ itself
inner: 1  # InexactDANE iterations for each Catalyst step: the paper's s
start: previous  # as in Algorithm 2; extrapolated, our variant, starts each inner iteration from y
