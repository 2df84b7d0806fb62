import aide_repro
from sklearn.datasets import load_breast_cancer
from sklearn.model_selection import train_test_split

X, X_test, y, y_test = train_test_split(*load_breast_cancer(return_X_y=True), random_state=0)
scaling = aide_repro.Preprocessing.fit(X, normalize="columns")
result = aide_repro.solve(scaling.apply(X), y, algorithm="aide", loss="logistic", nodes=8, c=10)
print(result)  # the status, the suboptimality, and the accuracy beside the majority class's
print((result.predict(scaling.apply(X_test)) == y_test).mean())
result.plot(x="rounds").figure.savefig("curve.png")
