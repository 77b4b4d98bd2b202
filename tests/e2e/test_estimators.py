"""lacuna.sklearn, beside scikit-learn's own estimators and checks."""

import pickle
import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest
from reference import error
from scipy import sparse
from sklearn import linear_model, model_selection, pipeline, preprocessing
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.estimator_checks import check_estimator

import lacuna
import lacuna.sklearn as ours

rng = np.random.default_rng(0)
X = rng.normal(1, 1, (60, 25)) * (rng.random((60, 25)) < 0.5) * rng.uniform(0.3, 3, 25)
Y = X[:, :4] @ rng.normal(size=(4, 3)) + 5 + 0.3 * rng.normal(size=(60, 3))
WEIGHTS = rng.integers(0, 4, 60) / 2


@pytest.fixture(autouse=True)
def shared_server(server, monkeypatch):
    monkeypatch.setenv("LACUNA_SERVER", server.address)
    yield
    lacuna._shared.close()


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("name", ours.__all__)
def test_the_checks_of_scikit_learn_pass(name):
    quick = {"alphas": 4} if name.endswith("CV") else {}
    results = check_estimator(getattr(ours, name)(**quick), on_fail=None)
    assert len(results) > 40
    assert not {
        each["check_name"]: each["exception"] for each in results if each["status"] == "failed"
    }


@pytest.mark.parametrize("weights", [None, WEIGHTS])
@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize(
    ("name", "options", "y"),
    [
        ("Lasso", {"alpha": 0.05}, Y[:, 0]),
        ("Lasso", {"alpha": 0.05, "positive": True, "fit_intercept": False}, Y),
        ("ElasticNet", {"alpha": 0.1, "l1_ratio": 0.3}, Y[:, :1]),
        ("ElasticNet", {"alpha": 0.1, "l1_ratio": 0}, Y[:, 0]),
        ("LassoCV", {"alphas": 20}, Y[:, 0]),
        ("ElasticNetCV", {"alphas": 8, "l1_ratio": [0.5, 1], "cv": 3}, Y[:, 1]),
        ("MultiTaskLasso", {"alpha": 0.1}, Y),
    ],
)
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_predictions_match_those_of_scikit_learn(name, options, y, form, weights):
    mine = getattr(ours, name)(tol=1e-10, **options).fit(form(X), y, sample_weight=weights)
    peer = getattr(linear_model, name)(tol=1e-12, max_iter=10**5, **options)
    if name == "MultiTaskLasso" and weights is not None:
        peer.fit(*(np.repeat(each, np.int64(2 * weights), 0) for each in (X, y)))
    else:
        peer.fit(X, y, **{"sample_weight": weights} if weights is not None else {})
    assert mine.predict(form(X)).shape == peer.predict(X).shape
    assert error(mine.predict(form(X)), peer.predict(X)) < 1e-5
    assert np.max(mine.relative_gap_) <= 1e-10 and np.shape(mine.intercept_) == np.shape(
        peer.intercept_
    )
    if name.endswith("CV"):
        assert mine.alpha_ == pytest.approx(peer.alpha_)
        assert mine.mse_path_ == pytest.approx(peer.mse_path_, rel=1e-4)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(
    "options", [{}, {"n_nonzero_coefs": 9}, {"tol": 4.0, "fit_intercept": True}]
)
def test_matching_pursuit_chooses_as_scikit_learn_does(form, options):
    mine = ours.OrthogonalMatchingPursuit(**options).fit(form(X), Y)
    peer = linear_model.OrthogonalMatchingPursuit(**options).fit(X, Y)
    assert error(mine.coef_, peer.coef_) < 1e-9 and error(mine.predict(X), peer.predict(X)) < 1e-9


def test_groups_match_cvxpy_however_they_are_given():
    labels, y = np.arange(25) // 4, Y[:, 0]
    w, b = cp.Variable(25), cp.Variable()
    members = [np.flatnonzero(labels == g) for g in range(7)]
    penalty = sum(np.sqrt(len(each)) * cp.norm(w[each]) for each in members)
    cp.Problem(cp.Minimize(cp.sum_squares(X @ w + b - y) / 120 + 0.1 * penalty)).solve("CLARABEL")
    for groups in (4, labels, [f"g{g}" for g in labels], members[::-1]):
        model = ours.GroupLasso(groups, alpha=0.1, tol=1e-9).fit(X, y)
        assert error(model.coef_, w.value) < 1e-4
        assert np.array_equal(model.coef_ != 0, abs(w.value) > 1e-6)


def test_a_parallel_grid_search_over_a_pipeline_pickles():
    steps = pipeline.make_pipeline(preprocessing.StandardScaler(), ours.Lasso())
    search = model_selection.GridSearchCV(steps, {"lasso__alpha": [10, 0.03]}, n_jobs=2, cv=3)
    copy = pickle.loads(pickle.dumps(search.fit(X, Y[:, 0])))
    assert copy.best_params_ == {"lasso__alpha": 0.03} and copy.score(X, Y[:, 0]) > 0.9


def test_a_fit_that_is_cut_short_warns_and_has_its_true_gap():
    def objective(model):
        return np.mean((model.predict(X) - Y[:, 0]) ** 2) / 2 + 0.01 * abs(model.coef_).sum()

    with pytest.warns(ConvergenceWarning):
        rough = ours.Lasso(0.01, max_iter=1).fit(X, Y[:, 0])
    assert 0 < objective(rough) - objective(ours.Lasso(0.01).fit(X, Y[:, 0])) <= rough.dual_gap_


def test_the_client_does_not_need_scikit_learn():
    program = (
        "import sys; sys.modules['sklearn'] = None; import lacuna; print(1); import lacuna.sklearn"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout == "1\n" and "pip install scikit-learn" in done.stderr
