"""What the nodes must agree on, and the recipe by which each then prepares its own rows. It holds no row itself."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from aide_repro.arrays import Indices, Vector
from aide_repro.data.dataset import Dataset, Shard, Targets, describe_weights, expanded
from aide_repro.data.layout import Layout
from aide_repro.data.preprocessing.scaling import Measures, Scaling, root_mean_square, sum_columns
from aide_repro.data.preprocessing.targets import Classes, Labelling, Labels, is_text
from aide_repro.data.raw import Raw, as_text

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

Answer = TypeVar("Answer")


class Ask(Protocol):
    """Calls `question` with each node's number in that node's own process, and returns the answers in order."""

    def __call__(self, question: Callable[[int], Answer]) -> list[Answer]: ...


class Outline(NamedTuple):
    """What a node first tells of its rows."""

    layout: Layout
    used: NDArray[np.uint8]  # a bit for each feature
    classes: NDArray[Any]
    rows: int  # that it keeps
    empty: int  # the all-zero rows that it drops
    nonzeros: int

    @classmethod
    def of(cls, raw: Raw, empty_rows: str, needs_classes: bool) -> "Outline":
        """Unless all are needed, three of its labels show that there are over two, and the rest stay with the node."""
        kept = raw.rows_kept(empty_rows)
        classes = raw.classes[np.unique(raw.codes[kept])][: None if needs_classes or is_text(raw.classes) else 3]
        used = as_bits(raw.columns, raw.layout.features)
        return cls(raw.layout, used, classes, int(kept.sum()), int(np.sum(~kept)), len(raw.values))


@dataclass(frozen=True, eq=False)
class SplitDataset:
    """Like a `Dataset` of all the nodes' rows, one node after another. Only a node's process can `read` its rows."""

    read: Callable[[int], Raw]
    layout: Layout  # of the joined rows
    used: NDArray[np.uint8]
    sizes: list[int]
    entries: int
    empty_rows: str
    dropped: int
    labels: Labelling = None
    scaling: Scaling = field(default_factory=Scaling)
    read_test: Callable[[int], Dataset | None] | None = None
    targets: dict[str, Targets] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    clients = None

    @classmethod
    def joining(cls, read: Callable[[int], Raw], outlines: list[Outline], empty_rows: str) -> "SplitDataset":
        """Without labels or scaling yet. LIBSVM's indices count from 0 if those of any node do."""
        layouts = [each.layout for each in outlines]
        base = min(each.index_base for each in layouts)
        layout = replace(
            layouts[0],
            index_base=base,
            features=max(each.index_base + each.features for each in layouts) - base,
            incomplete=sum(each.incomplete for each in layouts),
            several_labels=next((each.several_labels for each in layouts if each.several_labels), ""),
        )
        columns = np.concatenate([from_bits(each.used) + each.layout.index_base - base for each in outlines])
        sizes, entries = [each.rows for each in outlines], sum(each.nonzeros for each in outlines)
        dropped = sum(each.empty for each in outlines)
        return cls(read, layout, as_bits(columns, layout.features), sizes, entries, empty_rows, dropped)

    def scaled(self, ask: Ask, normalize: str, bias: bool) -> "SplitDataset":
        """With the scaling that the joined rows would get."""

        def own_norm(node: int) -> float:
            own = self.node(node)
            return root_mean_square(own.raw.norms[own.rows]) * math.sqrt(own.n)

        def mean_norm() -> float:
            return float(np.hypot.reduce(ask(own_norm))) / math.sqrt(self.n)

        measure = partial(self.measure, ask)
        scaling = Scaling.measured(normalize, bias, self.layout, self.features, self.n, mean_norm, measure)
        return replace(self, scaling=scaling)

    def measure(self, ask: Ask, centres: Vector) -> Measures:
        """Of each of the `features` over all the nodes' rows, after taking off its entry in `centres`."""

        def own_sums(node: int) -> tuple[Indices, Vector, Vector, Indices]:
            own = self.node(node)
            places = np.searchsorted(self.features, own.raw.columns)
            return places, *sum_columns(own.raw, own.rows, centres[places])

        norms = np.zeros(len(centres))
        sums = np.zeros(len(centres))
        counts = np.zeros(len(centres), np.int64)
        for places, own_norms, own_sum, own_counts in ask(own_sums):
            norms[places] = np.hypot(norms[places], own_norms)
            sums[places] += own_sum
            counts[places] += own_counts
        return Measures.of(norms, sums, counts, self.n, centres)

    def with_targets(self, ask: Ask) -> "SplitDataset":
        """The last step, once the labels and the test rows are settled."""

        def own_targets(node: int) -> dict[str, Targets]:
            test = self.read_test and self.read_test(node)
            return self.node(node).targets | ({"test_": Targets.of(test.y, self.outputs)} if test else {})

        found = ask(own_targets)
        targets = {part: Targets.joined([each[part] for each in found if part in each]) for part in found[0]}
        return replace(self, targets=targets)

    @property
    def n(self) -> int:
        return sum(self.sizes)

    @property
    def d(self) -> int:
        return self.layout.features + self.scaling.bias

    @property
    def width(self) -> int:
        return len(self.coordinates)

    @property
    def nonzeros(self) -> int:
        return self.entries + self.scaling.bias * self.n

    @property
    def has_classes(self) -> bool:
        return self.labels is not None

    @property
    def classes(self) -> NDArray[Any] | None:
        """As a `Dataset`'s. No node need have rows of them all."""
        return self.labels.labels if isinstance(self.labels, Classes) else None

    @property
    def outputs(self) -> int:
        return 1 if self.classes is None else len(self.classes)

    @property
    def coordinates(self) -> Indices:
        """Where each compact coordinate lies among all `d`."""
        return np.append(self.features, self.d - 1) if self.scaling.bias else self.features

    @property
    def recipe(self) -> dict[str, Any]:
        """How to apply weights to raw data."""
        positive = self.labels.positive if isinstance(self.labels, Labels) else None
        recipe = describe_weights(self.layout, self.scaling, positive, self.classes, self.dropped)
        return recipe | {"rows_by_node": self.sizes}

    def expand(self, w: Vector) -> Vector:
        """Spread compact weights over all `d` columns."""
        return expanded(w, self.coordinates, self.d, self.outputs)

    def node(self, node: int) -> Dataset:
        """A node's own examples, in the same d dimensions but with compact coordinates of their own."""
        raw = self.read(node)
        columns = raw.columns + np.uint32(raw.layout.index_base - self.layout.index_base)
        aligned = replace(raw, columns=columns, layout=self.layout)
        return Dataset.labelled(aligned, self.scaling, self.labels, raw.rows_kept(self.empty_rows))

    def shard(self, node: int) -> Shard:
        """A node's rows in the compact coordinates of all."""
        own = self.node(node)
        shard = own.take(np.arange(own.n))
        columns = np.searchsorted(self.coordinates, own.coordinates[shard.columns])
        return shard._replace(columns=columns.astype(np.uint32))

    def test_rows(self, nodes: list[int], _count: int, compact: bool = True) -> tuple["csr_matrix", Vector]:
        """Those that these nodes hold, which may be none."""
        from scipy import sparse

        assert self.read_test
        tests = [test for test in map(self.read_test, nodes) if test]
        X = sparse.vstack([sparse.csr_matrix((0, self.d)), *(test.matrix() for test in tests)], format="csr")
        if compact:
            X = X[:, self.coordinates]
        return X, np.concatenate([np.empty(0), *(test.y for test in tests)])

    @property
    def test_share(self) -> Callable[..., tuple["csr_matrix", Vector]] | None:
        """As a `Dataset`'s."""
        return self.test_rows if self.read_test else None

    @cached_property
    def features(self) -> Indices:
        """Those that some row uses."""
        return from_bits(self.used)

    def __getstate__(self) -> dict[str, Any]:
        """The columns travel as bits alone."""
        return {name: value for name, value in vars(self).items() if name != "features"}


def joined_classes(outlines: list[Outline]) -> NDArray[Any]:
    """The distinct labels of all nodes. They are text if those of any node are."""
    has_text = any(is_text(each.classes) for each in outlines)
    return np.unique(np.concatenate([as_text(each.classes) if has_text else each.classes for each in outlines]))


def as_bits(columns: Indices, count: int) -> NDArray[np.uint8]:
    """A bit for each of `count` columns, which is 1 for these."""
    marks = np.zeros(count, np.bool_)
    marks[columns] = True
    return np.packbits(marks)


def from_bits(bits: NDArray[np.uint8]) -> Indices:
    """The columns that `as_bits` was given."""
    return np.flatnonzero(np.unpackbits(bits))
