# The settings that all data sets of rows share. Each file in dataset/ takes them in, and may override them.
normalize: mean_norm  # or columns, standard, unit_rows, none
bias: true
positive: null  # the label, or [labels], to count as +1; by default the greater of two
drop: []  # columns to leave out: names, or positions from 0; LIBSVM's by their indices
empty_rows: drop  # or keep: rows whose features are all zero
targets: auto  # or raw: two-valued targets of loss=squared stay as they are
test: null  # a file, or a share of the rows such as 0.2
seed: 0  # picks that share
