# 4% of real-sim, balanced and sorted by label. Built from public files on first use.
# McCallum's SRAA, prepared by Sindhwani.
defaults: [/dataset_base@_here_, _self_]
name: realsim_subset
title: real-sim subset

file: real-sim_3k.xz
sha256: cfdb64b017cb4abbc46b91b661450d10f0868d9e30e3839275ebd118edb73d84
rows: 3000
features: 20_958
nonzeros: 143_000
