from aide_repro.estimators import LinearClassifier
from sklearn.datasets import load_breast_cancer
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

model = make_pipeline(StandardScaler(), LinearClassifier(c=1))
print(cross_val_score(model, *load_breast_cancer(return_X_y=True)).mean())
