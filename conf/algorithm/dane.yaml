name: dane
mu: 0
eta: 1
aggregate: average
epsilon: 1e-6
theory: null
