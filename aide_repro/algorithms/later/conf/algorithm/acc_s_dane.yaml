name: acc_s_dane
mu: tune  # the weight of the proximal term
s: tune  # the strong convexity that it assumes
