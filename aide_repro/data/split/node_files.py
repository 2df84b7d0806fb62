"""partition=files: a file for each node, which only that node's process opens."""

import glob
import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from aide_repro.data.dataset import Dataset
from aide_repro.data.layout import Layout
from aide_repro.data.loading import identify_preparation, identify_rows, load_raw
from aide_repro.data.locating import locate
from aide_repro.data.preprocessing.preparation import prepare_test_file, report_labels, split_labels, warn
from aide_repro.data.raw import Raw
from aide_repro.data.readers.filters import check_dropped
from aide_repro.data.readers.formats import open_table
from aide_repro.data.source import NODE, Source
from aide_repro.data.split.split_dataset import Ask, Outline, SplitDataset, joined_classes
from aide_repro.data.tables.advice import check_label_column, find_reading_warnings
from aide_repro.errors import UserError
from aide_repro.files import digest

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class NodeFiles:
    """Node k trains on `paths[k]`, and scores `tests[k]` if there is one. Binary copies go to each host's `folder`."""

    source: Source
    paths: list[str]
    tests: list[str]
    folder: Path

    @classmethod
    def named_by(cls, source: Source, nodes: int, folder: Path) -> "NodeFiles":
        """The files that dataset.path and dataset.test stand for. A glob decides the number of nodes itself."""
        paths = _expand(source.path, nodes) if source.path else None
        if not paths:
            raise UserError(
                "partition=files needs dataset=file, and a dataset.path such as part{node}.svm or 'part*.svm'."
            )
        if source.clients is not None:
            raise UserError("The files already split the rows. Leave out dataset.clients, or partition=files.")
        if isinstance(source.test, float):
            raise UserError("partition=files cannot hold out a share of the rows. Set dataset.test to a file.")
        tests = [] if source.test is None else _expand(source.test, len(paths)) or [str(source.test)]
        if len(tests) > len(paths):
            raise UserError(f"dataset.test names {len(tests)} files, for {len(paths)} nodes. Join some of them.")
        return cls(source, paths, tests, folder)

    def identity(self, ask: Ask) -> dict[str, Any]:
        """As `data.identity`, from digests that the nodes take of their own files."""

        def own(node: int) -> list[dict[str, Any]]:
            return [identify_rows(each, None, self.folder) for each in (self._part(node), self._test(node)) if each]

        found = ask(own)
        digests = [[file["digest"] for file in files] for files in found]
        files = {"digest": digest({"files": digests}), "files": digests}
        return found[0][0] | files | identify_preparation(self.source)

    def load(
        self, ask: Ask, identity: dict[str, Any], *, classification: bool, multiclass: bool = False
    ) -> SplitDataset:
        """As `data.load` would give for the joined files. `identity` says which versions of them are meant."""
        source, digests, like = self.source, identity["files"], self._agree_on_columns(ask)
        needs_classes = classification or multiclass or source.positive is not None

        def read(node: int) -> Raw:
            with self._like_the_first():
                return load_raw(self._part(node), None, self.folder, replace(like, notes=[]), digests[node][0])

        def outline(node: int) -> tuple[Outline, list[str]]:
            raw = read(node)
            return Outline.of(raw, source.empty_rows, needs_classes), self._doubts(node, raw, like)

        outlines, doubts = map(list, zip(*ask(outline), strict=True))
        data, classes = SplitDataset.joining(read, outlines, source.empty_rows), joined_classes(outlines)
        if like.width:
            data = replace(data, layout=replace(like, incomplete=data.layout.incomplete))
        else:
            check_dropped(source.caption, data.layout)
        labels = split_labels(classes, data.layout, source, classification=classification, multiclass=multiclass)
        data = replace(data, labels=labels).scaled(ask, source.normalize, source.bias)

        def read_test(node: int, data: SplitDataset = data) -> tuple[Dataset | None, list[str]]:
            if not (test := self._test(node)):
                return None, []
            raw = load_raw(test, None, self.folder, replace(data.layout, notes=[]), digests[node][1])
            own = replace(source, test=test.path)
            return prepare_test_file(raw, own, data.layout, classes, labels, data.scaling)

        if self.tests:
            doubts += ask(lambda node: read_test(node)[1])
            data = replace(data, read_test=lambda node: read_test(node)[0])
        warnings = [f"{source.caption}: {each}" for each in like.warnings] + [each for own in doubts for each in own]
        data = replace(data, warnings=warnings).with_targets(ask)
        self._report(data)
        return data

    def _agree_on_columns(self, ask: Ask) -> Layout:
        """The layout like which every file is read. That of LIBSVM files leaves the width open."""

        def first_layout(node: int) -> Layout | None:
            if node > 0:
                return None
            is_table = self._open_table(node, None, layout := Layout())
            return layout if is_table else Layout("LIBSVM")

        like = ask(first_layout)[0]
        assert like
        if like.width:
            from aide_repro.data.split.shared_columns import agree_on_features

            agree_on_features(ask, partial(self._open_table, like=replace(like)), like, self.source)
        return like

    def _open_table(self, node: int, like: Layout | None, layout: Layout) -> Any:
        with self._like_the_first():
            return open_table(locate(self._part(node), None), replace(self.source.dialect, like=like), layout)

    @contextmanager
    def _like_the_first(self) -> Iterator[None]:
        """The readers take a file that is read like another for a test file, and their errors say so."""
        try:
            yield
        except UserError as error:
            raise UserError(re.sub("the training (file|data)", lambda _: self.paths[0], str(error))) from None

    def _doubts(self, node: int, raw: Raw, like: Layout) -> list[str]:
        found = [*find_reading_warnings(raw), *(() if node else check_label_column(replace(raw, layout=like)))]
        if node == len(self.paths) - 1 and NODE.search(str(self.source.path)):
            beyond = _numbered(str(self.source.path), node + 1)
            if os.path.exists(os.path.expanduser(beyond)):
                found.append(f"this is the last file that is read, though {beyond} exists. To read more, raise nodes.")
        return [f"{self.paths[node]}: {each}" for each in found]

    def _report(self, data: SplitDataset) -> None:
        name = self.source.caption
        for note in data.layout.notes:
            log.info("%s: %s", name, note)
        log.info("%s: %d files, of %d to %d rows", name, len(self.paths), min(data.sizes), max(data.sizes))
        for count, kind in ((data.dropped, "all-zero rows"), (data.layout.incomplete, "rows with missing values")):
            if count:
                log.info("%s: dropped %d %s", name, count, kind)
        report_labels(name, data.labels)
        warn(data.warnings)

    def _part(self, node: int) -> Source:
        return replace(self.source, path=self.paths[node], title=self.paths[node])

    def _test(self, node: int) -> Source | None:
        return replace(self.source, test=self.tests[node]).test_file if node < len(self.tests) else None


def _expand(pattern: object, nodes: int) -> list[str] | None:
    """None for the name of one file. A glob's matches are in the order of their numbers, with part2 before part10."""
    text = str(pattern)
    if NODE.search(text):
        return [_numbered(text, node) for node in range(nodes)]
    if not glob.has_magic(text):
        return None
    if not (found := glob.glob(os.path.expanduser(text))):
        raise UserError(f"No file matches {text}. Check it, or use {{node}} if the files are on other hosts.")
    return sorted(found, key=lambda path: (re.sub(r"\d+", lambda number: number[0].zfill(20), path), path))


def _numbered(pattern: str, node: int) -> str:
    return NODE.sub(lambda place: place[0].format(node=node), pattern)
