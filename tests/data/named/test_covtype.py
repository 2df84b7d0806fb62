import numpy as np
import pytest
from support import SHARED, as_arrays, needs_real_data

from aide_repro.data import Source, load, named_settings, read
from aide_repro.data.named import covtype


def as_it_stands(name, cache):
    source = Source(**named_settings(name) | {"normalize": "none", "bias": False})
    return load(source, None, cache, classification=True)


@needs_real_data
@pytest.mark.slow
def test_the_embedded_covtype_equals_libsvms_file(tmp_path):
    X, y = as_arrays(as_it_stands("covtype_unscaled", tmp_path))
    theirs, labels = read(SHARED / "covtype.libsvm.binary.bz2")
    assert X.shape == (581_012, 54) and (theirs != X).nnz == 0 and np.array_equal(y, 2 * labels - 3)
    assert covtype.PACKED.stat().st_size < 4e6


def test_the_second_of_the_seven_classes_is_the_positive_one_of_two(tmp_path):
    two = as_it_stands("covtype_unscaled_sample", tmp_path)
    source = Source(**named_settings("covtype_classes_sample") | {"normalize": "none", "bias": False})
    seven = load(source, None, tmp_path, classification=True, multiclass=True)
    assert seven.classes.tolist() == [1, 2, 3, 4, 5, 6, 7] and (seven.matrix() != two.matrix()).nnz == 0
    assert np.array_equal(seven.y == 1, two.y > 0)


def test_both_samples_hold_the_same_rows(tmp_path):
    samples = [as_it_stands(name, tmp_path) for name in ("covtype_unscaled_sample", "covtype_sample")]
    (X, y), (scaled, labels) = map(as_arrays, samples)
    assert np.array_equal(y, labels)
    for column, image in zip(X.toarray().T, scaled.toarray().T, strict=True):
        assert np.corrcoef(column, image)[0, 1] == pytest.approx(1, abs=1e-9)
