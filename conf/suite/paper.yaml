# The paper's four data sets, downloaded and verified.
name: paper
rcv1: rcv1
covtype: covtype
realsim: realsim
url: url
