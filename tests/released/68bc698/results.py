import aide_repro

table = aide_repro.results("outputs")  # a row for each iteration of each run
print(table.groupby(["data", "algorithm"])["suboptimality"].min())
