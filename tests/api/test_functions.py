"""What `solve_functions` assumes, and what it says of that."""

import numpy as np
import pytest

from aide_repro import solve_functions


def quartic(w):
    """All but flat at 0, like a network."""
    return np.sum(w**4 / 4 + 1e-3 * w**2 / 2), w**3 + 1e-3 * w


def bowl(w):
    return (w - 1) @ (w - 1) / 2, w - 1


def test_the_smoothness_is_estimated_at_w0_too():
    result = solve_functions([quartic], 2, "gd", step=1, w0=[2.0, 1.0], iterations=1)
    curvature = 1.1 * (3 * 2**2 + 1e-3)
    np.testing.assert_allclose(result.weights, [2, 1] - quartic(np.array([2.0, 1.0]))[1] / curvature, rtol=1e-5)


@pytest.mark.parametrize(
    ("method", "settings", "words"),
    [
        ("inexact_dane", {}, 'local_solver="gradient"'),
        ("inexact_dane", {"local_solver": "gradient"}, None),
        ("fedavg", {}, "full gradients"),
        ("gd", {}, None),
        ("gd", {"convex": False}, "saddle"),
    ],
)
def test_it_notes_what_the_user_did_not_ask_for(method, settings, words):
    notes = solve_functions([bowl] * 2, 3, method, step=1, lam=0.1, **settings).notes
    assert [words in note for note in notes] == ([True] if words else [])


def test_a_gradient_that_does_not_fit_gets_a_note():
    def doubled(w):
        return (bowl(w)[0], 2 * bowl(w)[1])

    notes = solve_functions([bowl, doubled], 3, "gd", step=1, iterations=1).notes
    assert notes[0].startswith("Function 1 gives a gradient that does not fit")
