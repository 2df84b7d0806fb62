# A random sample of covtype_unscaled: the same rows as covtype_sample.
# UCI Covertype, doi:10.24432/C50K5N, CC BY 4.0, Jock A. Blackard and Colorado State University.
defaults: [/dataset_base@_here_, _self_]
name: covtype_unscaled_sample
title: covtype sample

file: covtype_unscaled.xz
embedded: true
rows: 16_000
features: 54
nonzeros: 191_000
