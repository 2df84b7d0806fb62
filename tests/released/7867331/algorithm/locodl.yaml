name: locodl
title: LoCoDL  # in figures and tables
file: locodl.py  # beside this YAML
step: tune
p: 0.2
k: 8
