# Real data of moderate size, found in data_dir.
name: subsets
rcv1: rcv1_subset
covtype: covtype_unscaled
covtype_scaled: covtype  # for the finding on scaling alone
realsim: realsim_subset
url: url_subset
held_out: mushrooms  # for the race alone: no constant of subspace DANE was chosen on it
