# A seeded synthetic stand-in for url. It holds no real data.
defaults: [/dataset_base@_here_, _self_]
name: url_like
title: url-like (synthetic)

generator: url
seed: 3  # of the rows, and of the test share
noise: 0.01  # the share of labels flipped
rows: 1300
features: 3_231_961
nonzeros: 150_000
