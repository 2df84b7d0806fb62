# Posts to 20 newsgroups, for loss=softmax (2 MB).
# Lang, ICML 1995, as in the LIBSVM collection.
defaults: [/dataset_base@_here_, _self_]
name: news20
title: news20
normalize: unit_rows  # the values are counts of words, which grow with the length of a post

file: news20.bz2
url: https://raw.githubusercontent.com/konstmish/opt_methods/8a3ae3ab666d916abaa5a61132fb60bb2a059088/optmethods/datasets/news20.bz2
sha256: 8c79851f6f5fdc5540a0d04a5ab728353c42d26b84e73f93bda301c06c15ffe9
rows: 15_935
features: 62_061
nonzeros: 1_273_000
