# hard_quadratic with further coordinates that both nodes share, so that L lies far above δ. It needs nodes=2 and reg.lam.
name: stiff_quadratic
title: Arjevani and Shamir's quadratic with a shared block (synthetic)
dimension: 128  # without the shared coordinates
delta: 32
shared: 40
smoothness: 20000  # their largest curvature, which is L
