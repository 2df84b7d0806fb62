"""Further baselines that are older than the paper."""
