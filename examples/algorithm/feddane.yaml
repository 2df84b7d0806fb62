name: feddane
file: feddane.py  # beside this YAML
title: FedDANE
step: tune
share: 0.5
mu: 0
passes: ${passes}
