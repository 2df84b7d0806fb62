"""What is ours, and not the paper's: subspace DANE, and a rule for AIDE's τ."""
