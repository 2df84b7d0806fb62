# A random tenth of fashion_mnist, from the same files.
# Xiao, Rasul and Vollgraf, 2017. MIT licence, Zalando SE.
defaults: [/dataset_base@_here_, _self_]
name: fashion_mnist_sample
title: Fashion-MNIST 6,000-row sample
test: true  # a like share of its own test rows; null for none

file: train-images-idx3-ubyte
rows: 6_000
features: 784
nonzeros: 2_340_000
