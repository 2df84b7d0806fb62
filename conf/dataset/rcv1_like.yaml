# A seeded synthetic stand-in for rcv1. It holds no real data.
name: rcv1_like
title: rcv1-like (synthetic)
normalize: mean_norm  # or unit_rows, none
bias: true
positive: null  # the label, or [labels], to count as +1; by default the greater of two

generator: text
seed: 1
noise: 0.03  # the share of labels flipped
rows: 2000
features: 4700
nonzeros: 150_000
