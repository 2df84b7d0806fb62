# Your own LIBSVM, CSV, TSV, Parquet, .npz, .mat or LEAF file, or folder of parts: dataset=file dataset.path=mine.svm.bz2
defaults: [/dataset_base@_here_, _self_]
name: file

path: null  # a file, a folder of parts, or with partition=files a pattern such as part{node}.svm
label: null  # the label column of a table: its name, or its position from 0 (-1 is the last). In .npz and .mat, an array
header: null  # true or false; null tells it from the content, as for the next three
delimiter: null  # comma, semicolon, tab, bar, space, or another sign, as in `'dataset.delimiter="^"'`
decimal: null  # point or comma; the other mark may then group thousands
encoding: null  # such as cp1251 or shift_jis
# Or drop, which leaves out the rows with a gap in a column of numbers: an empty cell, NA, ?, None, a point, NaN or
# infinity. Nothing is imputed.
missing: refuse
# Further numbers or words that mark a gap, in any column of numbers and in the labels, such as [-999,unknown].
# A number also matches its rounded form in single precision. Outside tables, 0 cannot be one.
gaps: []
clients: null  # a column or array with a node for each of its values; it sets nodes and partition. false pools LEAF's users
