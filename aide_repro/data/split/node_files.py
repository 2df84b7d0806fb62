"""partition=files: a file for each node, which only that node's process opens.

The nodes agree on the scaling, the labels, LIBSVM's index base and width, and a table's categories, even if a node
has one class only. Columns are matched by name, and their weights are in the order that most files have. The order
of the files decides only which node gets which.

These are refused: a column that some files lack, unless `dataset.drop` names it; a position or a guess of the labels
that means different columns in different files; and a file without a header, if the others differ in their order. A
missing or malformed file on any host ends all ranks, with one line that names the node and the file.

The nodes tell rank 0 their files' digests and headers, their numbers of rows, the columns that they use, their
distinct labels (three at most in a regression), the distinct values in columns where any has text, values that look
like the code of a gap, and sums over their rows.
"""

import logging
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from numpy.typing import NDArray

from aide_repro.data.dataset import Dataset
from aide_repro.data.layout import Layout
from aide_repro.data.loading import identify_preparation, identify_rows, load_raw
from aide_repro.data.locating import locate
from aide_repro.data.preprocessing.preparation import prepare_test_file, report_labels, split_labels, warn
from aide_repro.data.preprocessing.targets import Labelling
from aide_repro.data.raw import Raw
from aide_repro.data.readers.filters import NO_SUCH_GAP, check_dropped
from aide_repro.data.readers.formats import open_table
from aide_repro.data.source import NODE, Dialect, FolderCells, Source
from aide_repro.data.split import disagreements
from aide_repro.data.split.evidence import gather_evidence
from aide_repro.data.split.headings import Heading, agree_on_headings
from aide_repro.data.split.listing import Listing, find_folder_cells, list_files_of, numbered
from aide_repro.data.split.split_dataset import Ask, Outline, SplitDataset, joined_classes
from aide_repro.data.tables.advice import Penalty, advise, find_reading_warnings
from aide_repro.errors import UserError
from aide_repro.files import digest

log = logging.getLogger(__name__)

VERSION = 2  # raise it when the same files may be joined differently, or get other warnings


class _Version(NamedTuple):
    """All that decides the rows of one file, as its own node finds it."""

    rows: dict[str, Any]  # as `identify_rows` gives it
    folder_cells: FolderCells


@dataclass(frozen=True)
class NodeFiles:
    """Node k trains on `paths[k]`, and scores `tests[k]` if there is one. Binary copies go to each host's `folder`."""

    source: Source
    paths: list[str]
    tests: list[str]
    folder: Path
    notes: list[str]  # on the files that were left out

    @classmethod
    def named_by(cls, source: Source, nodes: int, folder: Path) -> "NodeFiles":
        """The files that dataset.path and dataset.test stand for. A glob decides the number of nodes itself."""
        if source.dialect.clients is not None:
            raise UserError("The files already split the rows. Leave out dataset.clients, or partition=files.")
        if isinstance(source.test, float):
            raise UserError("partition=files cannot hold out a share of the rows. Set dataset.test to a file.")
        files = list_files_of(source.path, nodes, source.dialect) if source.path else None
        if not files:
            raise UserError(
                "partition=files needs dataset=file, and a dataset.path such as part{node}.svm or 'part*.svm'."
            )
        tests = _list_tests(source, len(files.paths))
        if tests.paths:
            files = list_files_of(source.path, nodes, source.dialect, tests.paths) or files
            tests = _list_tests(source, len(files.paths))
        if len(tests.paths) > len(files.paths):
            counts = f"{len(tests.paths)} files, for {len(files.paths)} nodes"
            raise UserError(f"dataset.test names {counts}. Join some of them.")
        return cls(source, files.paths, tests.paths, folder, [*files.notes, *tests.notes])

    def identity(self, ask: Ask) -> dict[str, Any]:
        """As `data.identity`, from digests that the nodes take of their own files."""

        def own(node: int) -> list[_Version]:
            files = [(self._part(node), self.source.path), (self._test(node), self.source.test)]
            return [
                _Version(identify_rows(file, None, self.folder), find_folder_cells(pattern, str(file.path)))
                for file, pattern in files
                if file
            ]

        found = ask(own)
        digests = [[file.rows["digest"] for file in files] for files in found]
        content: dict[str, Any] = {"files": digests}
        cells = [[file.folder_cells for file in files] for files in found]
        if any(map(any, cells)):
            content["folder_cells"] = cells
        joined = {"digest": digest(content), "files": digests, "split": VERSION}
        return found[0][0].rows | joined | identify_preparation(self.source)

    def load(
        self,
        ask: Ask,
        identity: dict[str, Any],
        *,
        classification: bool,
        multiclass: bool = False,
        penalty: Penalty | None = None,
    ) -> SplitDataset:
        """As `data.load` would give for the joined files. `identity` says which versions of them are meant."""
        source = self.source
        digests = identity["files"]
        like, warnings = self._agree_on_columns(ask)
        read = partial(self._read, like, digests)
        needs_classes = classification or multiclass or source.positive is not None

        def outline(node: int) -> tuple[Outline, list[str]]:
            raw = read(node)
            return Outline.of(raw, source.empty_rows, needs_classes), self._find_own_warnings(node, raw)

        outlines, own_warnings = map(list, zip(*ask(outline), strict=True))
        data = SplitDataset.joining(read, outlines, source.empty_rows)
        if like.width:
            data = replace(data, layout=replace(like, incomplete=data.layout.incomplete))
        else:
            check_dropped(source.caption, data.layout)
        by_file = dict(zip(self.paths, outlines, strict=True))
        classes = joined_classes(outlines)
        labels = self._choose_labels(by_file, classes, data.layout, classification, multiclass)
        data = replace(data, labels=labels).scaled(ask, source.normalize, source.bias)

        fingerprints = ask(partial(_fingerprint, data))
        test_fingerprints: dict[str, int] = {}
        if self.tests:
            read_test = partial(self._read_test, data, classes, digests)
            for path, (fingerprint, found) in zip(self.tests, ask(partial(_survey_test, read_test)), strict=False):
                test_fingerprints[path] = fingerprint
                own_warnings.append(found)
            data = replace(data, read_test=lambda node: read_test(node)[0])
        data = data.with_targets(ask)

        regression = not (classification or multiclass)
        evidence = gather_evidence(ask, data, classes, fingerprints, regression=regression)
        about_all = [
            *disagreements.check_names(self.paths),
            *disagreements.find_repeats(dict(zip(self.paths, fingerprints, strict=True)), test_fingerprints),
            *disagreements.compare_index_bases(by_file),
            *disagreements.compare_labels(by_file, classes, labels),
            *like.warnings,
            *([NO_SUCH_GAP] if source.gaps and not data.layout.incomplete else []),
            *advise(evidence, source, regression=regression, penalty=penalty or Penalty()),
        ]
        warnings += [each for own in own_warnings for each in own]
        warnings += [f"{source.caption}: {each}" for each in about_all]
        data = replace(data, warnings=list(dict.fromkeys(warnings)))
        self._report(data)
        return data

    def _agree_on_columns(self, ask: Ask) -> tuple[Layout, list[str]]:
        """The layout like which every file is read, and what to warn of."""
        headings = ask(lambda node: Heading.read(self.paths[node], self._locate(node), self._dialect(node)))
        like, warnings = agree_on_headings(headings, self.source.dialect)
        if like.width:
            from aide_repro.data.split.shared_columns import agree_on_features

            agree_on_features(ask, partial(self._open_table, like=replace(like)), like, self.source, self.paths)
        return like, warnings

    def _choose_labels(
        self,
        outlines: dict[str, Outline],
        classes: NDArray[Any],
        layout: Layout,
        classification: bool,
        multiclass: bool,
    ) -> Labelling:
        if layout.label_is_first and len(classes) > 2:  # the joined file would not pass for having two values there
            raise UserError(
                f"{self.source.caption}: the labels may be in the first or the last column. Choose with "
                f"dataset.label={layout.key(layout.label or 0)} or dataset.label={layout.key(layout.columns[-1])}."
            )
        try:
            return split_labels(classes, layout, self.source, classification=classification, multiclass=multiclass)
        except UserError as error:
            raise UserError(f"{error}{disagreements.describe_labels(outlines)}") from None

    def _open_table(self, node: int, like: Layout, layout: Layout) -> Any:
        with _speaking_of_sites():
            return open_table(self._locate(node), replace(self._dialect(node), like=like), layout)

    def _read(self, like: Layout, digests: list[list[str]], node: int) -> Raw:
        cells = self._dialect(node).folder_cells
        with _speaking_of_sites():
            return load_raw(self._part(node), None, self.folder, replace(like, notes=[]), digests[node][0], cells)

    def _read_test(
        self, data: SplitDataset, classes: NDArray[Any], digests: list[list[str]], node: int
    ) -> tuple[Dataset | None, list[str]]:
        if not (test := self._test(node)):
            return None, []
        cells = find_folder_cells(self.source.test, self.tests[node])
        raw = load_raw(test, None, self.folder, replace(data.layout, notes=[]), digests[node][1], cells)
        own = replace(self.source, test=test.path)
        return prepare_test_file(raw, own, data.layout, classes, data.labels, data.scaling)

    def _find_own_warnings(self, node: int, raw: Raw) -> list[str]:
        found = [*find_reading_warnings(raw)]
        if node == len(self.paths) - 1 and NODE.search(str(self.source.path)):
            beyond = numbered(str(self.source.path), node + 1)
            if os.path.exists(os.path.expanduser(beyond)):
                found.append(f"this is the last file that is read, though {beyond} exists. To read more, raise nodes.")
        return [f"{self.paths[node]}: {each}" for each in found]

    def _report(self, data: SplitDataset) -> None:
        name = self.source.caption
        for note in [*self.notes, *data.layout.notes]:
            log.info("%s: %s", name, note)
        log.info("%s: %d files, of %d to %d rows", name, len(self.paths), min(data.sizes), max(data.sizes))
        for count, kind in ((data.dropped, "all-zero rows"), (data.layout.incomplete, "rows with missing values")):
            if count:
                log.info("%s: dropped %d %s", name, count, kind)
        report_labels(name, data.labels)
        warn(data.warnings)

    def _locate(self, node: int) -> Path:
        return locate(self._part(node), None)

    def _dialect(self, node: int) -> Dialect:
        return replace(self.source.dialect, folder_cells=find_folder_cells(self.source.path, self.paths[node]))

    def _part(self, node: int) -> Source:
        return replace(self.source, path=self.paths[node], title=self.paths[node])

    def _test(self, node: int) -> Source | None:
        return replace(self.source, test=self.tests[node]).test_file if node < len(self.tests) else None


def _list_tests(source: Source, nodes: int) -> Listing:
    if source.test is None:
        return Listing([], [])
    return list_files_of(source.test, nodes, source.dialect) or Listing([str(source.test)], [])


def _fingerprint(data: SplitDataset, node: int) -> int:
    return data.node(node).raw.fingerprint()


def _survey_test(read_test: Callable[[int], tuple[Dataset | None, list[str]]], node: int) -> tuple[int, list[str]]:
    """The fingerprint of a node's test rows, and the warnings about them."""
    test, warnings = read_test(node)
    return (test.raw.fingerprint() if test else 0), warnings


@contextmanager
def _speaking_of_sites() -> Iterator[None]:
    """The readers take a file that is read like another for a test file, and their errors say so."""
    try:
        yield
    except UserError as error:
        raise UserError(re.sub("the training (file|data)", "another node's file", str(error))) from None
