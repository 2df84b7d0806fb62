# Real RCV1-v2 documents, other than LIBSVM's 20,242. Built from public files on first use.
# Lewis, Yang, Rose and Li, JMLR 5, 2004.
defaults: [/dataset_base@_here_, _self_]
name: rcv1_subset
title: rcv1 subset

file: rcv1_subset.binary.xz
sha256: 8a8fa689ec8ea26390b94e18d3febbadb2c2b6621162fa0c8761a876178ed57b
rows: 23_774
features: 47_236
nonzeros: 1_785_000
