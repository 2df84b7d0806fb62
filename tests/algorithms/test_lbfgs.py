import sys
from types import SimpleNamespace

import numpy as np
import pytest
from support import small_data

from aide_repro import solve
from aide_repro.algorithms.classic import lbfgs


@pytest.mark.parametrize("private", [None, SimpleNamespace(DCSRCH=lambda: None)], ids=["gone", "other arguments"])
def test_it_converges_without_scipys_private_line_search(monkeypatch, caplog, private):
    X, y = small_data()
    usual = solve(X, y, "lbfgs", loss="squared", nodes=1, tol=1e-12)
    assert "line search" not in caplog.text
    monkeypatch.setitem(sys.modules, "scipy.optimize._dcsrch", private)
    monkeypatch.setattr(lbfgs, "_line_search", lbfgs._line_search.__wrapped__)
    other = solve(X, y, "lbfgs", loss="squared", nodes=1, tol=1e-12)
    assert other.status == "converged" and "lacks the usual line search" in caplog.text
    np.testing.assert_allclose(other.weights, usual.weights, atol=1e-4)
