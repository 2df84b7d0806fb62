# Malicious and benign URLs. No checksum is known, so the file is verified by its shape.
# Ma, Saul, Savage and Voelker, ICML 2009, CC BY 4.0.
name: url
title: url
normalize: mean_norm  # or columns, unit_rows, none
bias: true
positive: null  # the label, or [labels], to count as +1; by default the greater of two
drop: []  # features to leave out, by their indices
empty_rows: drop  # or keep
targets: auto  # or raw
test: null  # a file, or a share of the rows such as 0.2

file: url_combined.bz2
url: https://www.csie.ntu.edu.tw/~cjlin/libsvmtools/datasets/binary/url_combined.bz2
sha256: null
rows: 2_396_130
features: 3_231_961
nonzeros: 277_000_000
