import numpy as np
import pytest
from scipy import sparse
from sklearn.datasets import load_iris
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.multiclass import OneVsRestClassifier
from sklearn.utils.estimator_checks import check_estimator
from support import small_data

from aide_repro.estimators import LinearClassifier, LinearRegressor

X, Y = small_data(n=200)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("kind", [LinearClassifier, LinearRegressor])
def test_scikit_learns_checks_pass(kind):
    outcomes = check_estimator(kind(nodes=2, iterations=50), on_skip=None)
    assert sum(outcome["status"] == "passed" for outcome in outcomes) > 40


def test_the_classifier_is_liblinears():
    labels = np.where(Y > 0, "ill", "well")
    ours = LinearClassifier(c=3).fit(sparse.csr_array(X), labels)
    theirs = LogisticRegression(C=3, solver="liblinear", tol=1e-10).fit(X, labels)
    np.testing.assert_allclose(np.c_[ours.coef_, ours.intercept_], np.c_[theirs.coef_, theirs.intercept_], atol=1e-4)
    np.testing.assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-4)
    assert ours.predict(X).tolist() == theirs.predict(X).tolist()


def test_the_regressor_is_ridge_on_centred_features():
    centred, targets = X - X.mean(axis=0), X @ np.arange(25.0) + 1000
    ours, theirs = LinearRegressor(c=2).fit(centred, targets), Ridge(alpha=0.5).fit(centred, targets)
    np.testing.assert_allclose([*ours.coef_, ours.intercept_], [*theirs.coef_, theirs.intercept_], atol=1e-4)


def test_more_classes_go_through_one_against_the_rest():
    features, classes = load_iris(return_X_y=True)
    with pytest.raises(ValueError, match="OneVsRestClassifier"):
        LinearClassifier().fit(features, classes)
    assert OneVsRestClassifier(LinearClassifier(nodes=2)).fit(features, classes).score(features, classes) > 0.9


def test_settings_reach_the_method_and_a_short_run_warns():
    with pytest.warns(ConvergenceWarning, match="max_iterations"):
        model = LinearClassifier("gd", iterations=2, settings={"step": 0.5}).fit(X, Y)
    assert model.solution_.params["step"] == 0.5
