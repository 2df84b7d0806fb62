# Forest cover in two classes: every row, unscaled, as the paper's authors used it. Shipped in the package.
# UCI Covertype, doi:10.24432/C50K5N, CC BY 4.0, Jock A. Blackard and Colorado State University.
name: covtype_unscaled
title: covtype
normalize: mean_norm  # or columns, unit_rows, none
bias: true
positive: null  # the label, or [labels], to count as +1; by default the greater of two
drop: []  # features to leave out, by their indices
empty_rows: drop  # or keep
targets: auto  # or raw
test: null  # a file, or a share of the rows such as 0.2

file: covtype_unscaled.xz
embedded: true
rows: 581_012
features: 54
nonzeros: 6_900_000
