import aide_repro
from sklearn.datasets import load_breast_cancer

X, y = aide_repro.preprocess(*load_breast_cancer(return_X_y=True), normalize="unit_rows")
result = aide_repro.solve(X, y, algorithm="aide", loss="logistic", nodes=8, c=10)
print(result.status, result.params["step"], result.curve["suboptimality"].iloc[-1])
