name: ef21
file: ef21.py  # beside this YAML
title: EF21
step: tune
share: 0.1
