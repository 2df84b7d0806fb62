# 200 rows from each of six days of url. Built from public files on first use.
# Ma, Saul, Savage and Voelker, ICML 2009, CC BY 4.0.
defaults: [/dataset_base@_here_, _self_]
name: url_subset
title: url subset

file: url_1200.xz
sha256: 4a0fec3bef64eac2563d5c4cc88090903faef8e47dbad351e466d5aaf6c3d776
rows: 1200
features: 3_231_961
nonzeros: 138_000
