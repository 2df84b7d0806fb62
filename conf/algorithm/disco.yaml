name: disco
mu: tune  # the preconditioner is one node's Hessian plus μI
