name: gd
step: tune  # or a number, in units of 1/L
