# Embedded and synthetic data: quick, and works offline.
name: demo
rcv1: rcv1_like
covtype: covtype_sample
realsim: realsim_like
url: url_like
