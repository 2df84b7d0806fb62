# δ-related quadratics (Definition 1), one a node. Set λ with reg.lam; loss and partition do not apply.
name: related_quadratic
title: δ-related quadratics (synthetic)
dimension: 20
smoothness: 1  # L
delta: 0.01
seed: 0
