# The rows of covtype_unscaled in their seven classes, for loss=softmax. Shipped in the package.
# UCI Covertype, doi:10.24432/C50K5N, CC BY 4.0, Jock A. Blackard and Colorado State University.
defaults: [/dataset_base@_here_, _self_]
name: covtype_classes
title: covtype (7 classes)

file: covtype_classes.xz
embedded: true
rows: 581_012
features: 54
nonzeros: 6_900_000
