# The settings that all data sets of rows share. Each file in dataset/ takes them in, and may override them.

normalize: mean_norm  # or columns, standard, unit_rows, none, as in `aide_repro.preprocess`
bias: true  # append a column of ones
# The label, or labels such as [1,2], that become +1, while all others become -1.
# null takes the greater of two: 1 over 0, 10 over 9, yes over no.
positive: null
# Columns to leave out, by name or by position from 0, such as [0,name].
# LIBSVM's features go by their indices, and keep their places with a weight of 0.
drop: []
empty_rows: drop  # or keep: rows whose features are all zero
targets: auto  # two-valued targets of loss=squared become ±1; with raw they stay as they are
# Test rows: a share such as 0.2 of each class, or a file of the same kind as the training file, read with the same
# settings. LIBSVM takes the training file's index base and width, and features beyond them are ignored. A table's
# columns are matched by name if both files have a header, and else by position. With a loss for two classes, a label
# that the training data lacks is refused, but "yes." is read as "yes", with a note. If the training data has over two
# classes, a new label counts as negative, with a warning. Test rows are kept even if they are all zero.
test: null
seed: 0  # picks that share, so the test rows and f* are the same whatever the run's own seed
