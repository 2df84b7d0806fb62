"""Data that is already split. Each node's rows stay in its own process, and the leader learns only totals over them.

`node_files` and `rank_arrays` each give a `SplitDataset`, which says how every node prepares its own rows so that
together they equal the joined data. For files, `listing` finds them, `headings` and `shared_columns` agree on their
columns, and `disagreements` and `evidence` give the warnings.
"""
