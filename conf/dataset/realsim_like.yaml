# A seeded synthetic stand-in for real-sim. It holds no real data.
defaults: [/dataset_base@_here_, _self_]
name: realsim_like
title: real-sim-like (synthetic)

generator: text
seed: 2  # of the rows, and of the test share
noise: 0.03  # the share of labels flipped
rows: 3000
features: 2100
nonzeros: 150_000
