# Embedded and synthetic data: quick, and works offline.
name: demo
rcv1: rcv1_like
covtype: covtype_unscaled_sample
covtype_scaled: covtype_sample  # for the finding on scaling alone
realsim: realsim_like
url: url_like
