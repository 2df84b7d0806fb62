# Reuters news stories, LIBSVM's larger test file (453 MB).
# Lewis, Yang, Rose and Li, JMLR 5, 2004.
name: rcv1_full
title: rcv1 (full)
normalize: mean_norm  # or columns, unit_rows, none
bias: true
positive: null  # the label, or [labels], to count as +1; by default the greater of two
drop: []  # features to leave out, by their indices
empty_rows: drop  # or keep
targets: auto  # or raw
test: null  # a file, or a share of the rows such as 0.2

file: rcv1_test.binary.bz2
url: https://www.csie.ntu.edu.tw/~cjlin/libsvmtools/datasets/binary/rcv1_test.binary.bz2
sha256: 975ab6c4fd8ea2a88b82e7ba2659ef21bf980ac61b3d8f13d6991739ec0f7aa7
rows: 677_399
features: 47_236
nonzeros: 50_000_000
