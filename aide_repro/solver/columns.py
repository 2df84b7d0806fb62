"""The columns of a curve, and what each means.

Costs are totals so far, and leave out tuning, loading, compiling and scoring.
"""

COLUMNS = {
    "iteration": "The number of the iterate, from 0 for the start.",
    "rounds": "The rounds of communication, whatever the size of their messages.",
    "bytes_up": "What a node sends, in the mean over all nodes. A dense vector of d features counts 8d bytes.",
    "bytes_down": "What a node receives, in the mean over all nodes.",
    "bytes": "The mean of `bytes_up` and `bytes_down`, which are equal for a plain average of dense messages.",
    "wire_bytes": (
        "Like `bytes`, but what the rounds really handed to the link between processes, without the network's "
        "headers. It is taken over the nodes outside the first process, and is 0 in one process. Nodes that share a "
        "process send their sum, so compare it with `bytes` at one node in each process."
    ),
    "busiest_link_bytes": (
        "What would cross the busiest link if each of the K nodes had a machine of its own. An all-reduce or the "
        "master's answer adds 2(K − 1)/K times its size. Messages that are sparse, quantised or gathered cannot be "
        "added up on the way, so those of the other K − 1 nodes all cross the master's link. For a stored result "
        "without this column, plots estimate it from `bytes_up` and `bytes_down`."
    ),
    "passes": "The examples visited on all nodes, divided by their number N. Passes for a gradient count too.",
    "seconds": (
        "The wall time that the run would take without scoring, until its last process is done. It was measured when "
        "the run was stored, so it reflects that machine and its load then."
    ),
    "compute_seconds": "The part of `seconds` that the first process spent computing.",
    "communication_seconds": "The rest of `seconds`, which includes packing and waiting.",
    "slowest_node_seconds": (
        "The processor time that the run would take if each node had a machine of its own. It covers all nodes only "
        "with `backend=simulated`. Nodes of under about 8,000 non-zeros may be timed together, and that time is then "
        "shared in proportion to their sizes."
    ),
    "objective": "f(w).",
    "suboptimality": "f(w) − f*, which the manual calls the error. It is NaN where the minimum f* is unknown.",
    "grad_norm": "‖∇f(w)‖.",
    "duality_gap": "For CoCoA+, f(w) less the dual objective.",
    "distance": "For quadratics, the distance from w to the minimiser.",
    "accuracy": (
        "For classes, the share of training rows that are predicted rightly. Compare the summary's `majority_class`."
    ),
    "r2": "For regression, R² on the training rows.",
    "test_loss": "With test data, its mean loss, without the penalty.",
    "test_accuracy": "`accuracy` on the test data.",
    "test_r2": "`r2` on the test data.",
}
