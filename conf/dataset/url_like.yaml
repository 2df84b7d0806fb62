# A seeded synthetic stand-in for url. It holds no real data.
name: url_like
title: url-like (synthetic)
normalize: mean_norm  # or columns, unit_rows, none
bias: true
positive: null  # the label, or [labels], to count as +1; by default the greater of two
drop: []  # features to leave out, by their indices
empty_rows: drop  # or keep
targets: auto  # or raw
test: null  # a file, or a share of the rows such as 0.2

generator: url
seed: 3
noise: 0.01  # the share of labels flipped
rows: 1300
features: 3_231_961
nonzeros: 150_000
