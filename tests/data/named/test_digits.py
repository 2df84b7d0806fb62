import numpy as np
from sklearn.datasets import load_digits

from aide_repro.data import Source, load, named_settings


def test_the_embedded_digits_are_scikit_learns(tmp_path):
    source = Source(**named_settings("digits") | {"normalize": "none", "bias": False})
    data = load(source, None, tmp_path, classification=True, multiclass=True)
    X, y = load_digits(return_X_y=True)
    assert np.array_equal(data.matrix().toarray(), X) and np.array_equal(data.y, y)
