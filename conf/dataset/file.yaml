# Your own LIBSVM, CSV, TSV, Parquet, .npz, .mat or LEAF file, or folder of parts: dataset=file dataset.path=mine.svm.bz2
defaults: [/dataset_base@_here_, _self_]
name: file

path: null
label: null  # the label column of a table: its name, or its position from 0 (-1 is the last)
header: null  # true or false; null tells it from the content, as for the next three
delimiter: null  # comma, semicolon, tab, bar, space, or another sign
decimal: null  # point or comma
encoding: null  # such as cp1251
missing: refuse  # or drop: rows with an empty cell, NA or NaN
gaps: []  # further values that mark a gap, such as [-999]
clients: null  # a column with a node for each of its values; it sets nodes and partition. false pools LEAF's users
