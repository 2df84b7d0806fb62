# Usenet articles on real and simulated cars and aircraft (35 MB).
# McCallum's SRAA, prepared by Sindhwani.
defaults: [/dataset_base@_here_, _self_]
name: realsim
title: real-sim

file: real-sim.bz2
url: https://www.csie.ntu.edu.tw/~cjlin/libsvmtools/datasets/binary/real-sim.bz2
sha256: 7cd52374f55ce62e803ef33ca1c44689427c23d481eff64026f8ba9f53b8cc27
rows: 72_309
features: 20_958
nonzeros: 3_700_000
