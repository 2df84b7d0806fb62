name: scaffnew
step: tune  # or a number, in units of 1/L
p: null  # the chance to average after a step; null is the theory's, but at least 1/128
