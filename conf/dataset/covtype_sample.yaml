# A random sample of the scaled covtype, shipped in the package.
# UCI Covertype, doi:10.24432/C50K5N, CC BY 4.0, Jock A. Blackard and Colorado State University.
defaults: [/dataset_base@_here_, _self_]
name: covtype_sample
title: covtype sample (scaled)

file: covtype_sample.bz2
embedded: true
rows: 16_000
features: 54
nonzeros: 191_000
