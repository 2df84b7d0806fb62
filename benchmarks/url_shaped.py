"""Write a LIBSVM file of url's shape: `python benchmarks/url_shaped.py PATH [ROWS]`."""

import sys
from pathlib import Path

import numpy as np
from numba import njit
from numpy.typing import NDArray

ROWS, FEATURES = 2_396_130, 3_231_961

_DRAWS = 179  # per row, which leaves about 115 distinct columns
_TAIL_SHARE = 0.02  # of the draws, spread evenly: at full size nearly every column is used, as in url
_REAL_VALUED = 30  # the most frequent columns; the others are binary
_ROWS_AT_ONCE = 10_000


def write(path: str | Path, rows: int = ROWS) -> None:
    """Stream seeded rows with Zipf-distributed columns, labelled by a linear rule with 2% flipped."""
    rng = np.random.default_rng(0)
    column_of_rank = rng.permutation(FEATURES)
    real_valued = np.zeros(FEATURES, np.bool_)
    real_valued[column_of_rank[:_REAL_VALUED]] = True
    rule = rng.normal(size=FEATURES)
    threshold = None
    with open(path, "wb") as file:
        for first in range(0, rows, _ROWS_AT_ONCE):
            shape = (min(_ROWS_AT_ONCE, rows - first), _DRAWS)
            ranks = np.minimum(30 * rng.pareto(0.8, shape), FEATURES - 1).astype(np.int64)
            tail = rng.random(shape) < _TAIL_SHARE
            ranks[tail] = rng.integers(FEATURES, size=tail.sum())
            columns = column_of_rank[ranks]
            if first == 0:
                columns[0, 0] = FEATURES - 1  # so that a file of any length has the full dimension
            columns.sort(axis=1)
            millionths = np.where(real_valued[columns], rng.integers(1, 10**6, shape), 10**6)
            millionths[:, 1:][columns[:, 1:] == columns[:, :-1]] = 0  # a repeated draw
            scores = (rule[columns] * millionths).sum(axis=1)
            if threshold is None:
                threshold = np.quantile(scores, 2 / 3)  # a third of url is malicious
            positive = (scores > threshold) ^ (rng.random(len(scores)) < 0.02)
            file.write(_as_text(positive, columns, millionths).data)


@njit
def _as_text(positive: NDArray, columns: NDArray, millionths: NDArray) -> NDArray:
    text = np.empty(17 * columns.size + 3 * len(positive), np.uint8)
    at = 0
    for row in range(len(positive)):
        text[at], text[at + 1] = ord("+") if positive[row] else ord("-"), ord("1")
        at += 2
        for k in range(columns.shape[1]):
            index, value = columns[row, k] + 1, millionths[row, k]
            if value == 0:
                continue
            text[at] = ord(" ")
            at = _put_digits(text, at + 1, index, int(np.log10(index + 0.5)) + 1)
            text[at], text[at + 1] = ord(":"), ord("0") + value // 10**6
            at += 2
            if value < 10**6:
                text[at] = ord(".")
                at = _put_digits(text, at + 1, value, 6)
        text[at] = ord("\n")
        at += 1
    return text[:at]


@njit
def _put_digits(text: NDArray, at: int, number: int, digits: int) -> int:
    for place in range(at + digits - 1, at - 1, -1):
        text[place] = ord("0") + number % 10
        number //= 10
    return at + digits


if __name__ == "__main__":
    write(sys.argv[1], *map(int, sys.argv[2:3]))
