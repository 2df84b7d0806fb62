defaults:
  - inexact_dane
  - _self_

name: aide
tau: tune  # or τ itself; or auto, our variant, which takes τ from a rule and guards against overshooting
inner: 1  # InexactDANE iterations for each Catalyst step: the paper's s
start: previous  # the last iterate, as in Algorithm 2; extrapolated, our variant, starts from y as Catalyst may
momentum: ramp  # it builds up, as in the authors' code; constant starts it in full, as the theorems assume
