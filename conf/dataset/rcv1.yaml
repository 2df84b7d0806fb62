# Reuters news stories, LIBSVM's training file (14 MB).
# Lewis, Yang, Rose and Li, JMLR 5, 2004.
name: rcv1
title: rcv1
normalize: mean_norm  # or columns, unit_rows, none
bias: true
positive: null  # the label, or [labels], to count as +1; by default the greater of two
drop: []  # features to leave out, by their indices
empty_rows: drop  # or keep
targets: auto  # or raw
test: null  # a file, or a share of the rows such as 0.2

file: rcv1_train.binary.bz2
url: https://www.csie.ntu.edu.tw/~cjlin/libsvmtools/datasets/binary/rcv1_train.binary.bz2
sha256: dda0c6381811484e284e70dd0641335917debce50948346416fde7fb32fad2e2
rows: 20_242
features: 47_236
nonzeros: 1_500_000
