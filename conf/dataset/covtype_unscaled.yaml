# Forest cover in two classes: every row, unscaled, as the paper's authors used it. Shipped in the package.
# In `covtype`, each column is scaled to [0, 1] instead.
# UCI Covertype, doi:10.24432/C50K5N, CC BY 4.0, Jock A. Blackard and Colorado State University.
defaults: [/dataset_base@_here_, _self_]
name: covtype_unscaled
title: covtype

file: covtype_unscaled.xz
embedded: true
rows: 581_012
features: 54
nonzeros: 6_900_000
