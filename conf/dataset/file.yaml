# Your own LIBSVM, CSV, TSV, Parquet, .npz or .mat file: dataset=file dataset.path=mine.svm.bz2
name: file
normalize: mean_norm  # or columns, unit_rows, none
bias: true
positive: null  # the label, or [labels], to count as +1; by default the greater of two
drop: []  # columns to leave out: names, or positions from 0; LIBSVM's by their indices
empty_rows: drop  # or keep: rows whose features are all zero
targets: auto  # or raw: two-valued targets of loss=squared stay as they are
test: null  # a file, or a share of the rows such as 0.2
seed: 0  # picks that share

path: null
label: null  # the label column of a table: its name, or its position from 0 (-1 is the last)
header: null  # true or false; null tells it from the content, as for the next two
decimal: null  # point or comma
encoding: null  # such as cp1251
missing: refuse  # or drop: rows with an empty cell, NA or NaN
