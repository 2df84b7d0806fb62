"""The figures, claims and theorems of the paper, and the report on them."""
