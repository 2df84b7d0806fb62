# Web pages, by their keywords (3 MB). 4,203 rows are all zero: dataset.empty_rows=keep keeps them.
# Platt, 1998.
defaults: [/dataset_base@_here_, _self_]
name: w8a
title: w8a

file: w8a
url: https://raw.githubusercontent.com/konstmish/opt_methods/8a3ae3ab666d916abaa5a61132fb60bb2a059088/optmethods/datasets/w8a
sha256: 6a9fa8fd5f524303240a5db07d4b3d4a51e8b7b4b20a914105d8e3e8c81640f2
rows: 49_749
features: 300
nonzeros: 580_000
