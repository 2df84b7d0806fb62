name: inexact_dane
step: tune  # or a number, in units of 1/L; or auto, our variant, which follows the rows' curvatures
mu: 0  # μ, which damps the subproblem; it may be tune
eta: 1  # η, the weight of ∇f in the subproblem; it may be tune
# The budget of a local solve, in passes over the node's rows. SVRG makes one epoch of that length, and the solver
# `gradient` rounds it up.
passes: ${passes}
local_solver: ${local_solver.name}  # svrg, saga, sdca, quartz, gradient (accelerated, by gradients alone), exact (Newton)
batch: null  # the rows in a step of SVRG; null is 1, or for a model 32. Rows left over are spread over the batches
sampling: replacement  # each row of a pass is drawn afresh; permutation visits the rows in a random order
# With true, a sampled row's gradient is scaled by K·nₖ/N on a node with nₖ rows, as equation 1 implies. Without that,
# very unequal nodes need several times fewer rounds. It applies to SVRG's fixed passes: the other solvers, `gamma`
# and `theory` always scale.
node_scaling: false
# Solve until the distance to the subproblem's solution has provably shrunk by this factor γ. That is checked after
# every `passes`, and the step is then a safe one, not tuned.
gamma: null
option: 1  # of Algorithm 1; with 2, the subproblem's gradient must shrink by γ too
aggregate: average  # or first: one node's iterate, as the paper takes for a non-convex f
epsilon: 1e-6  # with reg.lam=0, the method runs on f + (ε/2)‖w‖², and is scored on f
theory: null  # take the settings of theorem2, theorem3, theorem4 or corollary2 (aide: theorem5, theorem6, corollary3)
