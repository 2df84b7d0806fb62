# Forest cover, in two classes and scaled (8 MB).
# UCI Covertype, doi:10.24432/C50K5N, CC BY 4.0, Jock A. Blackard and Colorado State University.
defaults: [/dataset_base@_here_, _self_]
name: covtype
title: covtype (scaled)

file: covtype.libsvm.binary.scale.bz2
url: https://www.csie.ntu.edu.tw/~cjlin/libsvmtools/datasets/binary/covtype.libsvm.binary.scale.bz2
sha256: 68d6c54c1f7f5380b2f9eb652471522fef8a5ac255c4a0e3b2096428241ad799
rows: 581_012
features: 54
nonzeros: 6_900_000
