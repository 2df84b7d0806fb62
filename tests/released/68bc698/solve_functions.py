import numpy as np
import aide_repro


def distance_to(centre):
    return lambda w: (np.log(np.cosh(w - centre)).sum(), np.tanh(w - centre))


result = aide_repro.solve_functions([distance_to(c) for c in (1.0, 2.0, 4.0)], dimension=5, lam=0.1)
print(result.status, result.weights)
