# Real RCV1-v2 documents, other than LIBSVM's 20,242. Not downloadable: put the file in data_dir.
# Lewis, Yang, Rose and Li, JMLR 5, 2004.
name: rcv1_subset
title: rcv1 subset
normalize: mean_norm  # or columns, unit_rows, none
bias: true
positive: null  # the label, or [labels], to count as +1; by default the greater of two
drop: []  # features to leave out, by their indices
empty_rows: drop  # or keep
targets: auto  # or raw
test: null  # a file, or a share of the rows such as 0.2

file: rcv1_subset.binary.xz
sha256: 8a8fa689ec8ea26390b94e18d3febbadb2c2b6621162fa0c8761a876178ed57b
rows: 23_774
features: 47_236
nonzeros: 1_785_000
