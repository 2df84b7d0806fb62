import numpy as np
import pytest

from aide_repro.kernels.sampling import draw_rows, shuffle_rows


@pytest.mark.parametrize("size", [1, 2, 33, 72_627, 3 << 30])  # the last one redraws a quarter of the time
@pytest.mark.parametrize("bits", [np.random.PCG64, np.random.MT19937])
def test_rows_are_numpys_own_and_leave_the_stream_where_numpy_would(size, bits):
    ours, numpys = np.random.Generator(bits(7)), np.random.Generator(bits(7))
    for count in (1, 33, 1000):
        assert draw_rows(ours, size, count).tolist() == numpys.integers(size, size=count, dtype=np.uint32).tolist()
        assert ours.random() == numpys.random()


@pytest.mark.parametrize("size", [1, 2, 32, 33, 4_097])
@pytest.mark.parametrize("bits", [np.random.PCG64, np.random.MT19937])
def test_permutations_are_numpys_own_too(size, bits):
    ours, numpys = np.random.Generator(bits(7)), np.random.Generator(bits(7))
    for count in (1, size, 2 * size + 1):
        orders = [numpys.permutation(size) for _ in range(0, count, size)]
        assert shuffle_rows(ours, size, count).tolist() == np.concatenate(orders)[:count].tolist()
        assert ours.random() == numpys.random()
