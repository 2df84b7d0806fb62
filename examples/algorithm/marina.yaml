name: marina
file: marina.py  # beside this YAML
title: MARINA
step: tune
share: 0.1
batch: 16
p: 0.1
