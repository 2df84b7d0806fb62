import warnings

import numpy as np
import pytest
from scipy import sparse
from sklearn.datasets import load_diabetes, load_iris
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.multiclass import OneVsRestClassifier
from sklearn.utils.estimator_checks import check_estimator
from support import small_data

from aide_repro.errors import UserError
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


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, sparse.csr_matrix])
def test_the_regressor_is_ridge(form):
    years, colours = 2000 + np.arange(200) % 20, np.eye(3)[np.arange(200) % 3]
    features = np.c_[np.abs(X), years, colours]
    targets = features @ np.arange(29.0) / 10 + Y
    ours, theirs = LinearRegressor(c=2, nodes=1).fit(form(features), targets), Ridge(alpha=0.5).fit(features, targets)
    np.testing.assert_allclose(ours.coef_, theirs.coef_, atol=1e-4)
    np.testing.assert_allclose(ours.predict(features), theirs.predict(features), atol=1e-4)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scaled", [True, False])
def test_a_stall_at_the_rounding_of_f_is_convergence(scaled):
    assert LinearRegressor(nodes=1).fit(*load_diabetes(return_X_y=True, scaled=scaled)).solution_.status == "converged"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("c", "settings"), [(10, {}), (100, {}), (1e4, {"rounds": 1000})])
def test_a_method_that_rounding_stops_has_converged(c, settings):
    assert LinearRegressor(c=c, settings=settings).fit(*load_diabetes(return_X_y=True)).solution_.status == "converged"


def test_the_classifier_warns_where_the_intercepts_penalty_matters():
    years = np.arange(2000.0, 2020)[:, None]
    with pytest.warns(UserWarning, match="intercept is penalised.*StandardScaler"):
        LinearClassifier(nodes=1).fit(years, years[:, 0] > 2012)
    with warnings.catch_warnings(action="error"):
        assert LinearClassifier(nodes=1).fit(years - 2010, years[:, 0] > 2012).intercept_ < 0


@pytest.mark.parametrize("kind", [LinearClassifier, LinearRegressor])
def test_weights_are_refused(kind):
    with pytest.raises(UserError, match="sample_weight is not supported"):
        kind().fit(X, Y, sample_weight=np.ones(len(Y)))
    for call in (kind, kind().set_params):
        with pytest.raises(UserError, match="class_weight is not supported"):
            call(class_weight="balanced")


@pytest.mark.parametrize("kind", [LinearClassifier, LinearRegressor])
def test_skops_which_mlflow_uses_needs_to_trust_the_estimator_alone(kind):
    skops, model = pytest.importorskip("skops.io"), kind(nodes=1).fit(X, Y)
    loaded = skops.loads(skops.dumps(model), trusted=[f"aide_repro.estimators.{kind.__name__}"])
    assert np.array_equal(loaded.predict(X), model.predict(X))
    assert loaded.solution_.curve.equals(model.solution_.curve) and repr(loaded.solution_) == repr(model.solution_)


def test_more_classes_can_also_go_through_one_against_the_rest():
    features, classes = load_iris(return_X_y=True)
    assert LinearClassifier(nodes=2).fit(features, classes).score(features, classes) > 0.9
    assert OneVsRestClassifier(LinearClassifier(nodes=2)).fit(features, classes).score(features, classes) > 0.9


def test_settings_reach_the_method_and_a_short_run_warns():
    with pytest.warns(ConvergenceWarning, match="max_iterations"):
        model = LinearClassifier("gd", iterations=2, settings={"step": 0.5}).fit(X, Y)
    assert model.solution_.params["step"] == 0.5
