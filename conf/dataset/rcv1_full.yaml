# Reuters news stories, LIBSVM's larger test file (453 MB).
# Lewis, Yang, Rose and Li, JMLR 5, 2004.
defaults: [/dataset_base@_here_, _self_]
name: rcv1_full
title: rcv1 (full)

file: rcv1_test.binary.bz2
url: https://www.csie.ntu.edu.tw/~cjlin/libsvmtools/datasets/binary/rcv1_test.binary.bz2
sha256: 975ab6c4fd8ea2a88b82e7ba2659ef21bf980ac61b3d8f13d6991739ec0f7aa7
rows: 677_399
features: 47_236
nonzeros: 50_000_000
