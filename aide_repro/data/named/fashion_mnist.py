"""Fashion-MNIST, read a few rows at a time from its four IDX files.

An IDX file has a short header, and then a byte for each pixel or label. Others pack these files anew, so each is known
by the SHA-256 of its unpacked bytes.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aide_repro.data.layout import Layout
from aide_repro.data.raw import RowBlock
from aide_repro.data.readers.streams import read_bytes
from aide_repro.errors import UserError

FOLDER = "zalandoresearch/fashion-mnist/b2617bb6d3ffa2e429640350f613e3291e10b141/data/fashion"  # on GitHub
PIXELS = 28 * 28
_IMAGES_HEADER = 16  # bytes
_LABELS_HEADER = 8
_ROWS_AT_ONCE = 2000


class Part(NamedTuple):
    """The training rows or the test rows."""

    images: str
    labels: str
    rows: int


TRAINING = Part("train-images-idx3-ubyte", "train-labels-idx1-ubyte", 60_000)
TEST = Part("t10k-images-idx3-ubyte", "t10k-labels-idx1-ubyte", 10_000)
PARTS = {part.images: part for part in (TRAINING, TEST)}
SHA256 = {
    TRAINING.images: "c59f468a2f672dc815687fe0f83887768d799fd8a3f3276145d20f83aa44d888",
    TRAINING.labels: "bad3541b69d912435c50bb6ba87bec294ff4f6a2e1246121d8633921760443d9",
    TEST.images: "5b4141f0afbad91edebe8549f8fcffe087ea10ca49f1dbef5c9a5cd8815ce37b",
    TEST.labels: "0402a96d92fd2663957122ceb108a494c5af83dab82d92729df917d7dec38c34",
}


def count_test_rows(training_rows: int | None) -> int:
    """A sample of the training rows gets a like share of the test rows, and two at least."""
    share = min((training_rows or TRAINING.rows) / TRAINING.rows, 1)
    return max(round(share * TEST.rows), 2)


def unpack(images: Path, labels: Path, rows: int | None, layout: Layout) -> Iterator[RowBlock]:
    """A sample of this many `rows`, drawn at random and left in their order. None is all."""
    targets = _read_idx(labels, _LABELS_HEADER)
    rows = rows or len(targets)
    if rows > len(targets):
        raise UserError(f"Fashion-MNIST has {len(targets):,} rows. Set dataset.rows to that or fewer.")
    pixels = _read_idx(images, _IMAGES_HEADER).reshape(len(targets), PIXELS)
    chosen = np.sort(np.random.RandomState(0).choice(len(targets), rows, replace=False))
    layout.format = "LIBSVM"  # a user's own test file is of that kind
    layout.index_base = 1
    layout.features = PIXELS
    for start in range(0, rows, _ROWS_AT_ONCE):
        some = chosen[start : start + _ROWS_AT_ONCE]
        block = pixels[some]
        is_inked = block != 0
        indices = np.nonzero(is_inked)[1].astype(np.uint32) + 1
        values = block[is_inked].astype(np.float64)
        yield RowBlock(is_inked.sum(axis=1), indices, values, targets[some].astype(np.float64))


def _read_idx(path: Path, header: int) -> NDArray[np.uint8]:
    return np.frombuffer(b"".join(read_bytes(path)), np.uint8, offset=header)
