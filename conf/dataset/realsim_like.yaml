# A seeded synthetic stand-in for real-sim. It holds no real data.
name: realsim_like
title: real-sim-like (synthetic)
normalize: mean_norm  # or columns, unit_rows, none
bias: true
positive: null  # the label, or [labels], to count as +1; by default the greater of two
drop: []  # features to leave out, by their indices
empty_rows: drop  # or keep
targets: auto  # or raw
test: null  # a file, or a share of the rows such as 0.2

generator: text
seed: 2
noise: 0.03  # the share of labels flipped
rows: 3000
features: 2100
nonzeros: 150_000
