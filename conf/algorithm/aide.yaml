defaults:
  - inexact_dane
  - _self_

name: aide
tau: tune  # or τ itself
inner: 1  # InexactDANE iterations for each Catalyst step: the paper's s
