# The problem behind Arjevani and Shamir's lower bound. It needs nodes=2. Set λ with reg.lam; L is about λ + δ.
name: hard_quadratic
title: Arjevani and Shamir's quadratic (synthetic)
dimension: 128
delta: 32
