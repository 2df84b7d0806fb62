"""Seeded sparse stand-ins for the data sets that are too large to ship.

Each has about 150,000 non-zeros, Zipf-distributed features, row lengths like the real ones, and noisy labels.
`dataset.rows`, `features`, `nonzeros`, `noise` and `seed` change them.
"""

import numpy as np
from numpy.random import RandomState  # unlike Generator's, its streams are the same in every NumPy

from aide_repro.arrays import Indices, Vector
from aide_repro.data.layout import Layout
from aide_repro.data.raw import MAX_FEATURES, RowBlock
from aide_repro.data.source import Source
from aide_repro.errors import UserError

VERSION = 1  # raise it when the same settings give other numbers

_MAX_NONZEROS = 50_000_000  # they are drawn in memory
_TOPICS = 10
_ON_TOPIC = 0.5  # the share of a row's features that its topic picks
_COMMON = 30  # the most frequent features, which all topics share; url's are its real-valued ones


def generate(source: Source, layout: Layout) -> RowBlock:
    """Rows of Zipf-distributed features that lean to a topic. Labels follow the topic and a linear rule.

    `text` has tf-idf values in rows of unit length, like rcv1 and real-sim. `url` has rows of nearly
    equal length, a few dense real-valued features, and a long tail of binary ones.
    """
    assert source.rows and source.features and source.nonzeros
    n, d, text = source.rows, source.features, source.generator == "text"
    if d > MAX_FEATURES or not n <= source.nonzeros <= _MAX_NONZEROS:
        raise UserError(
            f"dataset={source.name} needs rows <= nonzeros <= {_MAX_NONZEROS:,} and at most "
            f"{MAX_FEATURES:,} features. Change dataset.rows, dataset.nonzeros or dataset.features."
        )
    rng = RandomState(source.seed % 2**32)
    topics = rng.randint(_TOPICS, size=n)
    rows, ranks, counts = _draw_features(rng, topics, d, source.nonzeros, text)
    used, compact, frequency = np.unique(ranks, return_inverse=True, return_counts=True)
    if text:
        values = (1 + np.log(counts)) * np.log((n + 1) / frequency)[compact]
        values /= np.sqrt(np.bincount(rows, values**2))[rows]
    else:
        values = np.where(ranks < _COMMON, rng.beta(1.5, 3, len(ranks)), 1.0)
    values = np.maximum(values.round(6), 1e-6)  # also hides the last bit of the platform's logarithm

    rule = np.bincount(rows, values * rng.normal(size=len(used))[compact], n)
    labels = _noisy_labels(rng, rule / (rule.std() or 1) + 4.0 * (topics % 2), source.noise)

    columns = rng.permutation(d)[ranks]  # in real files, frequent features are scattered
    order = np.lexsort((columns, rows))
    layout.format, layout.features = "synthetic", d
    return RowBlock(np.bincount(rows, minlength=n), columns[order].astype(np.uint32), values[order], labels)


def _draw_features(
    rng: RandomState, topics: Indices, d: int, nonzeros: int, text: bool
) -> tuple[Indices, Indices, Indices]:
    """The row, the feature's rank by frequency, and how often it was drawn, for about `nonzeros` entries."""
    # Exponent and offset of the Zipf-Mandelbrot law, spread of row lengths, and draws per distinct entry.
    exponent, offset, spread, repeats = (1.35, 60, 0.7, 1.24) if text else (1.75, 20, 0.1, 2.35)
    lengths = rng.lognormal(0, spread, len(topics))
    draws = np.ceil(lengths * repeats * nonzeros / lengths.sum()).astype(int)
    rows = np.repeat(np.arange(len(topics)), draws)

    first, last = offset ** (1 - exponent), (d + offset) ** (1 - exponent)
    ranks = (rng.uniform(last, first, len(rows)) ** (1 / (1 - exponent)) - offset).astype(np.int64)
    # A topic owns every tenth feature beyond the common ones.
    leaning = (rng.uniform(size=len(rows)) < _ON_TOPIC) & (ranks >= _COMMON)
    ranks[leaning] += (topics[rows] - ranks)[leaning] % _TOPICS
    entries, counts = np.unique(rows * d + ranks.clip(0, d - 1), return_counts=True)
    return entries // d, entries % d, counts


def _noisy_labels(rng: RandomState, scores: Vector, noise: float) -> Vector:
    flipped = rng.uniform(size=len(scores)) < noise
    return np.where((scores > np.median(scores)) ^ flipped, 1.0, -1.0)
