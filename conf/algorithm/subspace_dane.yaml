name: subspace_dane  # ours, not the paper's; it has no settings
