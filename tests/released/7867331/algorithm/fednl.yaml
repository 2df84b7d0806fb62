name: fednl
title: FedNL
file: fednl.py  # beside this YAML
rank: 1
