# Real data of moderate size, found in data_dir.
name: subsets
rcv1: rcv1_subset
covtype: covtype
realsim: realsim_subset
url: url_subset
