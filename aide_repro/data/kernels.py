"""Compiled loops over the entries of a matrix."""

import numpy as np
from numpy.typing import NDArray

from aide_repro.arrays import Indices, Vector
from aide_repro.jit import cached_njit


@cached_njit(nogil=True)
def measure_rows(lengths: Indices, indices: Indices, values: Vector, used: NDArray[np.bool_]) -> Vector:
    """Return each row's norm, and mark its columns in `used`."""
    norms = np.empty(len(lengths))
    start = 0
    for row in range(len(lengths)):
        stop = start + lengths[row]
        squares = 0.0
        for k in range(start, stop):
            used[indices[k]] = True
            squares += values[k] * values[k]
        norms[row] = np.sqrt(squares)
        if squares < 1e-280:  # the squares underflowed
            norms[row] = 0.0
            for k in range(start, stop):
                norms[row] = np.hypot(norms[row], values[k])
        start = stop
    return norms


@cached_njit(nogil=True)
def measure_columns(
    indptr: Indices, indices: Indices, values: Vector, rows: Indices, centres: Vector
) -> tuple[Vector, Vector, Indices]:
    """Return the norm, the sum and the number of each column's entries in these rows, less the column's centre."""
    width = len(centres)
    largest, squares, sums, counts = np.zeros(width), np.zeros(width), np.zeros(width), np.zeros(width, np.int64)
    for row in rows:
        for k in range(indptr[row], indptr[row + 1]):
            column = indices[k]
            value = values[k] - centres[column]
            size = abs(value)
            if size > largest[column]:  # squares are kept in units of the largest, so that none underflows
                squares[column] *= (largest[column] / size) ** 2
                largest[column] = size
            if size > 0:
                squares[column] += (size / largest[column]) ** 2
            sums[column] += value
            counts[column] += 1
    return largest * np.sqrt(squares), sums, counts


@cached_njit(nogil=True, error_model="numpy")
def copy_rows(
    source: tuple[Indices, Vector],
    starts: Indices,
    divisors: Vector,
    bias: bool,
    target: tuple[Indices, Indices, Vector],
    used: Indices,
) -> None:
    """Fill `target`'s rows from `starts` on, scaled and with the bias last, and mark their columns."""
    source_indices, source_values = source
    indptr, indices, values = target
    for row in range(len(starts)):
        first, stop = np.int64(indptr[row]), np.int64(indptr[row + 1]) - bias
        offset, divisor = starts[row] - first, divisors[row]
        for k in range(first, stop):
            here, there = np.uint64(k), np.uint64(k + offset)  # unsigned: no test for a negative index
            indices[here] = source_indices[there]
            values[here] = source_values[there] / divisor
            used[source_indices[there]] = 1
        if bias:
            indices[stop], values[stop] = len(used) - 1, 1.0
            used[-1] = 1


@cached_njit(nogil=True)
def hash_rows(indptr: Indices, indices: Indices, bits: Indices, features: Indices, labels: Indices) -> np.uint64:
    """The sum of a hash of each row, from its features' numbers, its values' `bits` and a number for its label."""
    total = np.uint64(0)
    for row in range(len(labels)):
        state = np.uint64(labels[row])
        for k in range(indptr[row], indptr[row + 1] + 1):  # a last turn mixes in the row's last entry
            state = (state ^ (state >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
            state = (state ^ (state >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
            if k < indptr[row + 1]:
                state += bits[k] + np.uint64(features[indices[k]] + 1) * np.uint64(0x94D049BB133111EB)
        total += state
    return total


@cached_njit(nogil=True)
def renumber(indices: Indices, table: Indices) -> None:
    """Replace each index by its entry in `table`."""
    for k in range(len(indices)):
        indices[k] = table[indices[k]]
