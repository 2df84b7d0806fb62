name: inexact_dane
step: tune  # or a number, in units of 1/L; or auto, our variant, which follows the rows' curvatures
mu: 0
eta: 1
passes: ${passes}
local_solver: ${local_solver.name}
batch: null  # the rows in a step of SVRG; null is 1, or for a model 32
sampling: replacement  # or permutation
node_scaling: false  # true scales a row's gradient in SVRG's passes by K·nₖ/N, as equation 1 does
gamma: null  # stop each local solve at this inexactness; `passes` is then the work between checks
option: 1  # of Algorithm 1: 1 or 2
aggregate: average  # or first: one node's iterate, as in the non-convex case
epsilon: 1e-6  # the perturbation, used only when reg.lam=0
theory: null  # take the settings of theorem2, theorem3, theorem4 or corollary2 (aide: theorem5, theorem6, corollary3)
