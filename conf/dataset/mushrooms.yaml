# Edible and poisonous mushrooms (1 MB).
# UCI Mushroom.
defaults: [/dataset_base@_here_, _self_]
name: mushrooms
title: mushrooms

file: mushrooms
url: https://raw.githubusercontent.com/konstmish/opt_methods/8a3ae3ab666d916abaa5a61132fb60bb2a059088/optmethods/datasets/mushrooms
sha256: f39a4eb628dc61a7d43760815b061c9e497aa728ce1ad8bde57a09ef6043b538
rows: 8124
features: 112
nonzeros: 171_000
