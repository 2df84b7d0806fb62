# Your own LIBSVM, CSV, TSV or .npz file: dataset=file dataset.path=mine.svm.bz2
name: file
normalize: mean_norm  # or unit_rows, none
bias: true
positive: null  # the label, or [labels], to count as +1; by default the greater of two

path: null
label: null  # the label column of a table: its name, or its position from 0 (-1 is the last)
header: null  # true or false; null tells it from the content, as for the next two
decimal: null  # point or comma
encoding: null  # such as cp1251
