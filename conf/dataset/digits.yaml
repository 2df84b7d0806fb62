# Handwritten digits of 8×8 pixels in ten classes, for loss=softmax: scikit-learn's load_digits. Shipped in the package.
# UCI Optical Recognition of Handwritten Digits, doi:10.24432/C50P49, CC BY 4.0, Alpaydin and Kaynak.
defaults: [/dataset_base@_here_, _self_]
name: digits
title: digits

file: digits.xz
embedded: true
rows: 1_797
features: 64
nonzeros: 58_700
