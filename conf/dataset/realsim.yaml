# Usenet articles on real and simulated cars and aircraft (35 MB).
# McCallum's SRAA, prepared by Sindhwani.
name: realsim
title: real-sim
normalize: mean_norm  # or columns, unit_rows, none
bias: true
positive: null  # the label, or [labels], to count as +1; by default the greater of two
drop: []  # features to leave out, by their indices
empty_rows: drop  # or keep
targets: auto  # or raw
test: null  # a file, or a share of the rows such as 0.2

file: real-sim.bz2
url: https://www.csie.ntu.edu.tw/~cjlin/libsvmtools/datasets/binary/real-sim.bz2
sha256: 7cd52374f55ce62e803ef33ca1c44689427c23d481eff64026f8ba9f53b8cc27
rows: 72_309
features: 20_958
nonzeros: 3_700_000
