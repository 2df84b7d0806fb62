name: ef21
file: ef21.py  # beside this YAML
step: tune
share: 0.1
