# A seeded synthetic stand-in for rcv1. It holds no real data.
defaults: [/dataset_base@_here_, _self_]
name: rcv1_like
title: rcv1-like (synthetic)

generator: text
seed: 1  # of the rows, and of the test share
noise: 0.03  # the share of labels flipped
rows: 2000
features: 4700
nonzeros: 150_000
