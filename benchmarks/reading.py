"""Reading LIBSVM text, beside scikit-learn."""

import bz2
import lzma
import os
import shutil
import tempfile
import timeit
from collections.abc import Callable
from pathlib import Path

from sklearn.datasets import load_svmlight_file

from aide_repro.data import Source, load

Row = tuple[str, float, str, float]

_FILES = {"rcv1 subset": "rcv1_subset.binary.xz", "covtype": "covtype.libsvm.binary.scale.bz2"}


def measure() -> list[Row]:
    """What was measured, its value, and its target, for each of the real files that is at hand."""
    folder = Path(os.environ.get("AIDE_REPRO_DATA") or Path(__file__).resolve().parents[2] / "shared/data")
    rows = []
    for name, file in _FILES.items():
        if (folder / file).exists():
            with tempfile.TemporaryDirectory() as scratch:
                rows += _measure(name, folder / file, Path(scratch))
    return rows


def _measure(name: str, archive: Path, scratch: Path) -> list[Row]:
    text = scratch / "data.svm"
    with (bz2 if archive.suffix == ".bz2" else lzma).open(archive) as packed, text.open("wb") as plain:
        shutil.copyfileobj(packed, plain)
    source = Source("file", path=text)

    # A first load does more than scikit-learn: it also hashes the file and writes the binary copy.
    first = _seconds(lambda: load(source, None, Path(tempfile.mkdtemp(dir=scratch)), classification=True))
    later = _seconds(lambda: load(source, None, scratch, classification=True))
    peer = _seconds(lambda: load_svmlight_file(str(text)))
    return [
        (f"{name}: first load of LIBSVM text, times as fast as scikit-learn", peer / first, ">=", 4.0),
        (f"{name}: later load of the binary copy, seconds", later, "<=", 0.3),
    ]


def _seconds(work: Callable[[], object]) -> float:
    """The best of three, which leaves out compiling and filling a cache."""
    return min(timeit.repeat(work, number=1, repeat=3))
