# Malicious and benign URLs. No checksum is known, so the file is verified by its shape.
# Ma, Saul, Savage and Voelker, ICML 2009, CC BY 4.0.
defaults: [/dataset_base@_here_, _self_]
name: url
title: url

file: url_combined.bz2
url: https://www.csie.ntu.edu.tw/~cjlin/libsvmtools/datasets/binary/url_combined.bz2
sha256: null
rows: 2_396_130
features: 3_231_961
nonzeros: 277_000_000
