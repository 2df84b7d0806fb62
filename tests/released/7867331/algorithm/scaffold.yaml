name: scaffold
file: scaffold.py  # beside this YAML
step: tune
local_steps: 10
