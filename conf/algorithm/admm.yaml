name: admm
rho: tune  # the penalty
