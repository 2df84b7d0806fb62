"""Reading LIBSVM text beside scikit-learn, and CSV beside pyarrow."""

import bz2
import lzma
import os
import shutil
import tempfile
import time
import timeit
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv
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
    with tempfile.TemporaryDirectory() as scratch:
        return [*rows, *(_measure_csv(Path(scratch), texts) for texts in (0, 4))]


def _measure_csv(scratch: Path, texts: int, rows: int = 1_000_000, columns: int = 20) -> Row:
    """A first load, which also hashes the file, writes the binary copy and looks for what to warn of."""
    rng, colours = np.random.default_rng(0), pa.array(["red", "green", "blue", "pink"])
    table = {f"x{k}": rng.normal(size=rows) for k in range(columns - texts - 1)}
    table |= {f"c{k}": colours.take(rng.integers(len(colours), size=rows)) for k in range(texts)}
    csv.write_csv(pa.table(table | {"label": table["x0"] > rng.normal(size=rows)}), path := scratch / "data.csv")
    source = Source("file", path=path)

    def first_load() -> None:
        with tempfile.TemporaryDirectory(dir=scratch) as cache:
            load(source, None, Path(cache), classification=True)

    ratio = _seconds(first_load) / _seconds(lambda: csv.read_csv(path))
    what = f"CSV of {rows:,} × {columns}, {texts} of text: first load, times the processor time of pyarrow.csv"
    return what, ratio, "<=", 2.5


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
    """Processor time on all threads. The best of three leaves out compiling and filling a cache."""
    return min(timeit.repeat(work, timer=time.process_time, number=1, repeat=3))
