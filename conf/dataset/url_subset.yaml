# 200 rows from each of six days of url. Not downloadable: put the file in data_dir.
# Ma, Saul, Savage and Voelker, ICML 2009, CC BY 4.0.
name: url_subset
title: url subset
normalize: mean_norm  # or columns, unit_rows, none
bias: true
positive: null  # the label, or [labels], to count as +1; by default the greater of two
drop: []  # features to leave out, by their indices
empty_rows: drop  # or keep
targets: auto  # or raw
test: null  # a file, or a share of the rows such as 0.2

file: url_1200.xz
sha256: 4a0fec3bef64eac2563d5c4cc88090903faef8e47dbad351e466d5aaf6c3d776
rows: 1200
features: 3_231_961
nonzeros: 138_000
