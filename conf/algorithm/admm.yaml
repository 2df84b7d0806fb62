name: admm
rho: tune  # the weight of that penalty
