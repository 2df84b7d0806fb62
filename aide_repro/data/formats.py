"""Telling a file's format from its content."""

from collections.abc import Iterator
from pathlib import Path

from aide_repro.data.libsvm import read_libsvm
from aide_repro.data.raw import Block, Layout
from aide_repro.data.source import Dialect
from aide_repro.data.text import whole_lines


def read_blocks(path: Path, dialect: Dialect, layout: Layout) -> Iterator[Block]:
    yield from read_libsvm(path, whole_lines(path, dialect.encoding), layout)
