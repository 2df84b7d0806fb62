"""Many runs: the jobs of a sweep, running them side by side, and what is made of their results."""
