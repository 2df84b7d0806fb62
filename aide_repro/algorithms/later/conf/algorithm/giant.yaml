name: giant
mu: tune  # is added to each node's Hessian
accuracy: 0.01  # the relative residual at which CG stops
