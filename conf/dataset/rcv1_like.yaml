# A seeded synthetic stand-in for rcv1. It holds no real data.
name: rcv1_like
title: rcv1-like (synthetic)
normalize: mean_norm  # or columns, unit_rows, none
bias: true
positive: null  # the label, or [labels], to count as +1; by default the greater of two
drop: []  # features to leave out, by their indices
empty_rows: drop  # or keep
targets: auto  # or raw
test: null  # a file, or a share of the rows such as 0.2

generator: text
seed: 1
noise: 0.03  # the share of labels flipped
rows: 2000
features: 4700
nonzeros: 150_000
