# Reuters news stories, LIBSVM's training file (14 MB).
# Lewis, Yang, Rose and Li, JMLR 5, 2004.
defaults: [/dataset_base@_here_, _self_]
name: rcv1
title: rcv1

file: rcv1_train.binary.bz2
url: https://www.csie.ntu.edu.tw/~cjlin/libsvmtools/datasets/binary/rcv1_train.binary.bz2
sha256: dda0c6381811484e284e70dd0641335917debce50948346416fde7fb32fad2e2
rows: 20_242
features: 47_236
nonzeros: 1_500_000
