"""Each softmax kernel against a dense twin."""

import numpy as np
import pytest
from scipy.special import logsumexp, softmax
from support import small_data

from aide_repro.data import from_arrays
from aide_repro.problems.losses import Softmax
from aide_repro.problems.node import Node
from aide_repro.problems.softmax import SoftmaxProblem
from aide_repro.problems.work import Work


class Twin:
    """Node 0 of two, beside its rows as a dense matrix."""

    def __init__(self, X, classes):
        y = np.random.default_rng(1).permutation(len(X)) % classes
        data = from_arrays(X, y, classification=True, multiclass=True)
        (self.node,) = SoftmaxProblem(data, Softmax(), 0.1, 2, "contiguous").build([0])
        own = X[: self.node.size]
        self.X = own[:, own.any(axis=0)]
        self.Y = np.eye(classes)[y[: self.node.size]]
        self.weight = 2 / len(X)
        self.w, self.v = np.random.default_rng(2).normal(size=(2, self.X.shape[1] * classes))

    def z(self, w):
        return self.X @ w.reshape(self.X.shape[1], -1)

    def slopes(self, w):
        return softmax(self.z(w), axis=1) - self.Y

    def row_gradient(self, w, i):
        return np.outer(self.X[i], self.slopes(w)[i]).ravel()

    def samples(self, count):
        self.node.restart(seed=0)
        return np.random.default_rng([0, 0, 1]).integers(self.node.size, size=count)


def short_rows_of_few_values():
    """So many that the node holds them as codes, padded to one length."""
    rng = np.random.default_rng(0)
    X = np.c_[rng.integers(1, 4, size=(24_000, 5)) / 4, np.eye(3)[rng.integers(3, size=24_000)]]
    X[::50, 0] = 0
    return X


SHAPES = {
    "3 classes": lambda: Twin(small_data()[0], 3),
    "35 classes, in overlapping spans": lambda: Twin(small_data(n=81, d=6, density=0.4)[0], 35),
    "padded rows": lambda: Twin(short_rows_of_few_values(), 3),
}


@pytest.fixture(
    scope="module", params=[pytest.param(name, marks=[] if "3 c" in name else pytest.mark.slow) for name in SHAPES]
)
def twin(request):
    made = SHAPES[request.param]()
    assert bool(made.node.rows.width) == ("padded" in request.param)
    return made


@pytest.mark.parametrize("scale", [1, 1e4])
def test_the_value_and_the_gradient(twin, scale):
    w = scale * twin.w
    at = twin.node.evaluate(w)
    losses = logsumexp(twin.z(w), axis=1) - (twin.z(w) * twin.Y).sum(axis=1)
    assert at.value == pytest.approx(twin.weight * losses.sum(), rel=1e-13)
    np.testing.assert_allclose(at.gradient, twin.weight * (twin.X.T @ twin.slopes(w)).ravel(), atol=1e-12)


def test_the_hessian_in_its_three_forms_and_its_bound(twin):
    p = softmax(twin.z(twin.w), axis=1)
    C = p.shape[1]
    curvatures = p[:, :, None] * (np.eye(C) - p[:, None, :])
    matrix = twin.weight * np.einsum("ij,ik,icb->jckb", twin.X, twin.X, curvatures).reshape(len(twin.w), -1)
    hessian = twin.node.hessian(twin.node.evaluate(twin.w))
    np.testing.assert_allclose(hessian.matrix(), matrix, atol=1e-13)
    np.testing.assert_allclose(hessian.diagonal(), matrix.diagonal(), atol=1e-13)
    np.testing.assert_allclose(hessian.times(twin.v), matrix @ twin.v, atol=1e-12)
    bound = twin.weight * np.kron(twin.X.T @ twin.X, (np.eye(C) - 1 / C) / 2)
    np.testing.assert_allclose(twin.node.most_curvature_times(twin.v), bound @ twin.v, atol=1e-11)
    assert np.linalg.eigvalsh(bound - matrix).min() > -1e-12


def test_a_batchs_gradient(twin):
    rows = np.array([3, 0, 3, 7], np.uint32)
    expected = np.mean([twin.row_gradient(twin.w, i) for i in rows], axis=0)
    np.testing.assert_allclose(twin.node.batch_gradient(twin.w, rows), expected, atol=1e-14)


@pytest.mark.parametrize("curvature", [0.3, 9.9999], ids=["usual", "the lazy scale underflows"])
def test_svrg_compiled_and_plain(twin, curvature):
    G = np.append(twin.v, 0.7)
    u = np.zeros_like(G)
    for i in twin.samples(40):
        change = twin.row_gradient(twin.w + u[:-1], i) - twin.row_gradient(twin.w, i)
        u = u - 0.1 * (twin.node.sample_weight * np.append(change, 0) + G + curvature * u)
    for epoch in (type(twin.node).svrg_epoch, Node.svrg_epoch):
        twin.node.restart(seed=0)
        ours = epoch(twin.node, twin.node.evaluate(twin.w), G, curvature, Work(40 / twin.node.size, 0.1))
        np.testing.assert_allclose(ours, u, atol=1e-12)


def test_svrg_takes_the_mean_of_each_batch(twin):
    G = np.append(twin.v, 0.7)
    u = np.zeros_like(G)
    for rows in np.split(twin.samples(13), [4, 8]):  # the row that is left over joins a batch
        changes = [twin.row_gradient(twin.w + u[:-1], i) - twin.row_gradient(twin.w, i) for i in rows]
        u = u - 0.1 * (np.append(np.mean(changes, axis=0), 0) + G + 0.3 * u)
    work = Work(13 / twin.node.size, 0.1, scaled=False, batch=4)
    np.testing.assert_allclose(twin.node.svrg_epoch(twin.node.evaluate(twin.w), G, 0.3, work), u, atol=1e-12)


def test_saga(twin):
    G = np.append(twin.v, 0.7)
    first = twin.slopes(twin.w)
    table = first.copy()
    u = np.zeros_like(G)
    for i in twin.samples(40):
        new = twin.slopes(twin.w + u[:-1])[i]
        mean = G + twin.weight * np.append(twin.X.T @ (table - first), 0)
        u = u - 0.1 * (twin.node.sample_weight * np.append(np.outer(twin.X[i], new - table[i]), 0) + mean + 0.3 * u)
        table[i] = new
    ours = np.zeros_like(G)
    stored = twin.node.evaluate(twin.w).extra
    for _ in range(2):  # it goes on from where it stopped
        twin.node.saga_pass(stored, ours, G, 0.3, Work(20 / twin.node.size, 0.1))
    np.testing.assert_allclose(ours, u, atol=1e-12)


def test_sgd_compiled_and_plain(twin):
    w = twin.w
    for i in twin.samples(40):
        w = w - 0.1 * (twin.node.sample_weight * twin.row_gradient(w, i) + 0.3 * w)
    for sgd in (type(twin.node).sgd_pass, Node.sgd_pass):
        twin.node.restart(seed=0)
        ours, steps = sgd(twin.node, twin.w, 0.3, Work(40 / twin.node.size, 0.1))
        np.testing.assert_allclose(ours, w, atol=1e-12)
        assert steps == 40
