"""`fedavg`: its naive twin, its costs and its pinned curve."""

import numpy as np
import pytest
from counted import assert_costs, cost, curve, d, pin
from dense import LAM, PARTS, ZERO, K, L, N, X, Y, fast
from support import SLOPE


def test_fedavg():
    shared, own = np.random.default_rng([0, 0, 2]), [np.random.default_rng([0, k, 1]) for k in range(K)]
    w, expected = ZERO, []
    for _ in range(6):
        ends = []
        for k in shared.choice(K, 2, replace=False):
            x, size = w, len(PARTS[k])
            for _ in range(4):
                i = PARTS[k][own[k].integers(size, size=-(-size // 2), dtype=np.uint32)]
                x = x - 0.9 / L * (K * size / N * X[i].T @ SLOPE["logistic"](X[i] @ x, Y[i]) / len(i) + LAM * x)
            ends.append(x)
        expected.append(w := np.mean(ends, axis=0))
    np.testing.assert_allclose(fast("fedavg", step=0.9, share=0.6, passes=2, local_steps=4)[0], expected, atol=1e-12)


@pytest.mark.parametrize("step", [0.9, 0.999 * L / LAM])  # the second shrinks w to nothing in every step
def test_fedavg_on_single_rows(step):
    own, w, expected = [np.random.default_rng([0, k, 1]) for k in range(K)], ZERO, []
    for _ in range(6):
        ends = []
        for k in range(K):
            x, size = w, len(PARTS[k])
            for i in PARTS[k][own[k].integers(size, size=3 * size, dtype=np.uint32)]:
                x = x - step / L * (K * size / N * SLOPE["logistic"](X[i] @ x, Y[i]) * X[i] + LAM * x)
            ends.append(x)
        expected.append(w := np.mean(ends, axis=0))
    ours = fast("fedavg", step=step, share=1, passes=3, single_rows=True)[0]
    np.testing.assert_allclose(ours, expected, rtol=1e-6, atol=1e-12)


def test_its_costs():
    iterations = [cost(1, 0.75 * d, 0.75 * 2, down=d)] * 2
    assert_costs(curve("fedavg", step=0.1, share=0.75, passes=2, local_steps=6), iterations)


def test_it_keeps_its_curve_or_gets_a_new_revision():
    assert pin("fedavg") == pytest.approx((0, 0.491345663688), rel=1e-9)
