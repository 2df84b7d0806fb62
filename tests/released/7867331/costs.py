import aide_repro

costs = aide_repro.costs(aide_repro.results("outputs"), to=1e-6)
print(costs.pivot_table("rounds", index=["reg.c", "nodes"], columns="algorithm", aggfunc="min"))
