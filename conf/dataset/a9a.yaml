# Census records, to predict a high income (2 MB).
# UCI Adult, as prepared by Platt, 1998.
defaults: [/dataset_base@_here_, _self_]
name: a9a
title: a9a

file: a9a
url: https://raw.githubusercontent.com/konstmish/opt_methods/8a3ae3ab666d916abaa5a61132fb60bb2a059088/optmethods/datasets/a9a
sha256: f5d5ffd8d865ff41328e7ee043e4b020816914ff6843ff15b98905ddbedce906
rows: 32_561
features: 123
nonzeros: 452_000
