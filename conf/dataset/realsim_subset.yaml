# 4% of real-sim, balanced and sorted by label. Not downloadable: put the file in data_dir.
# McCallum's SRAA, prepared by Sindhwani.
name: realsim_subset
title: real-sim subset
normalize: mean_norm  # or columns, unit_rows, none
bias: true
positive: null  # the label, or [labels], to count as +1; by default the greater of two
drop: []  # features to leave out, by their indices
empty_rows: drop  # or keep
targets: auto  # or raw
test: null  # a file, or a share of the rows such as 0.2

file: real-sim_3k.xz
sha256: cfdb64b017cb4abbc46b91b661450d10f0868d9e30e3839275ebd118edb73d84
rows: 3000
features: 20_958
nonzeros: 143_000
