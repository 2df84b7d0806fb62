# The paper's four data sets, downloaded and verified.
name: paper
rcv1: rcv1
covtype: covtype_unscaled
covtype_scaled: covtype  # for the finding on scaling alone
realsim: realsim
url: url
held_out: mushrooms  # for the race alone: no constant of subspace DANE was chosen on it
