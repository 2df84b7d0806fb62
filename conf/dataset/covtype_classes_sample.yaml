# A random sample of covtype_classes: the same rows as covtype_unscaled_sample.
# UCI Covertype, doi:10.24432/C50K5N, CC BY 4.0, Jock A. Blackard and Colorado State University.
defaults: [/dataset_base@_here_, _self_]
name: covtype_classes_sample
title: covtype 16,000-row sample (7 classes)

file: covtype_classes.xz
embedded: true
rows: 16_000
features: 54
nonzeros: 191_000
