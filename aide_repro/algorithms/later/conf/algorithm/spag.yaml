name: spag
mu: tune  # the weight of the proximal term
s: tune  # the strong convexity that it assumes
accuracy: 0.01  # a local solve stops when its gradient has fallen by this factor
