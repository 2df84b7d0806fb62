"""The all-reduce, its ledger, and the back ends that supply it."""
