import aide_repro
from sklearn.datasets import load_breast_cancer

X, y = aide_repro.preprocess(*load_breast_cancer(return_X_y=True), normalize="standard")
result = aide_repro.solve(X, y, algorithm="aide", loss="logistic", nodes=8, c=10)
print(result)  # the error that it reached, and the model's accuracy
result.plot(x="rounds").figure.savefig("curve.png")
