import struct

import numpy as np
import pytest
from scipy.io import savemat

from aide_repro.data import read
from aide_repro.errors import UserError


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def append_table(path):
    """As MATLAB saves one: an opaque array (class 17) with its name, its class and a reference to its content."""
    flags, shape = element(6, struct.pack("<II", 13, 0)), element(5, struct.pack("<ii", 6, 1))
    reference = element(14, flags + shape + element(1, b"") + element(6, struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1)))
    names = element(1, b"T") + element(1, b"MCOS") + element(1, b"table")
    with path.open("ab") as file:
        file.write(element(14, element(6, struct.pack("<II", 17, 0)) + names + reference))


def test_a_table_is_named_unless_the_data_is_beside_it(tmp_path):
    savemat(path := tmp_path / "t.mat", {})
    append_table(path)
    with pytest.raises(UserError, match=r"holds a MATLAB table, .* writetable"):
        read(path)
    savemat(path, {"X": np.eye(3, 2), "y": [1, 2, 1]})
    append_table(path)
    assert read(path)[1].tolist() == [1, 2, 1]
