# Pictures of clothes of 28×28 pixels in ten classes, for loss=softmax (31 MB).
# Debian's dataset-fashion-mnist serves too, with data_dir=/usr/share/datasets/fashion-mnist.
# Its 10,000 test rows are scored, unless dataset.test=null.
# Xiao, Rasul and Vollgraf, 2017. MIT licence, Zalando SE.
defaults: [/dataset_base@_here_, _self_]
name: fashion_mnist
title: Fashion-MNIST
test: true  # its own 10,000 test rows; null for none

file: train-images-idx3-ubyte
rows: 60_000
features: 784
nonzeros: 23_400_000
