"""Telling a file's format from its content.

The compression (gz, bz2, xz, or a zip with one file) and the encoding (UTF-8, -16, -32, or else Windows-1252) are
told from the content too. Numbers equal Python's `float()` of their text to the last bit. A malformed entry, a
repeated or negative index, or a missing value is refused with the file, the line and the cause.

A feature's index may be at most 100,000,000, a line of text 128 MB, and a row's norm 1e150. An array, `.npz` or
`.mat` file may have 250,000,000 rows. There may be 1,000 classes, and 100,000,000 weights in all.
"""

import re
from collections.abc import Iterator
from contextlib import closing
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING

from aide_repro.data.layout import Layout
from aide_repro.data.raw import NoRows, RowBlock
from aide_repro.data.readers import leaf
from aide_repro.data.readers.filters import drop_features, drop_incomplete_rows
from aide_repro.data.readers.streams import ZIP, decode, is_npz, list_files, open_seekable, read_bytes, read_lines
from aide_repro.data.source import Dialect
from aide_repro.data.tables.cells import DATE
from aide_repro.errors import UserError

if TYPE_CHECKING:
    from aide_repro.data.tables.batches import Table

_NOT_DATA = {
    rb"<(?i:!doctype|html|head|body|\?xml|!--|h1|title)": "is an HTML page, not data. Download it again",
    rb"version https://git-lfs": "is a Git LFS pointer, not the data. Run git lfs pull",
    rb".{257}ustar": "is a tar archive. Unpack it and name the data file inside",
    rb"\x93NUMPY": "is a single NumPy array. Save it with its labels: numpy.savez(path, X=X, y=y)",
    rb"MATLAB 7\.3|# Created by Octave": "is in MATLAB's format 7.3 or Octave's text. Save it again with save -v7",
    rb"\xd0\xcf\x11\xe0": "is an Excel workbook. Export the sheet as CSV",
    rb"\x89HDF|ARROW1": "is HDF5 or Feather. Save it as Parquet, CSV or .npz",
    rb"\x1f\x8b|BZh[1-9]|\xfd7zXZ|" + ZIP: "is compressed twice. Decompress it once",
    rb"[{\[]\s*[\"{\[]": "is JSON, but not LEAF's. Save it as LIBSVM, CSV or .npz",
    rb"(\s*%[^\n]*\n)*+\s*@(?i:relation)|%%MatrixMarket": "is ARFF or Matrix Market. Save it as CSV or .npz",
    rb".*[\x00-\x08]": "has control bytes, so it is not text. Save it as LIBSVM, CSV, Parquet, .npz or .mat",
}
# Not the times and dates of a table: 17:51:00, or 17:51 with further cells behind it.
_LIBSVM_ENTRY = re.compile(r"(?!\d\d?:\d\d:\d\d(?!\.\d+:))(qid|[-+]?\d+):([^,;|]*|[-+]?\d*,[\deE+-]+)")
_KINDS = {
    leaf.FORMAT: leaf.FORMAT,
    "LIBSVM": "LIBSVM",
    "synthetic": "LIBSVM",
    "npz": ".npz or .mat",
    "MATLAB": ".npz or .mat",
}


def read_blocks(path: Path, dialect: Dialect, layout: Layout) -> Iterator[RowBlock]:
    """The rows of a file of any format, read with the settings in `dialect`. Reading them fills in the `layout`."""
    binary = _detect_binary_format(path)
    blocks = _read_binary(path, binary, dialect, layout) if binary else _read_text(path, dialect, layout)
    return drop_incomplete_rows(path, blocks, dialect, layout) if dialect.missing == "drop" or dialect.gaps else blocks


def open_table(path: Path, dialect: Dialect, layout: Layout) -> "Table | None":
    """A table whose rows are yet to be read, with its columns' roles in the `layout`. It is None for LIBSVM text."""
    if (binary := _detect_binary_format(path)) == "Parquet":
        from aide_repro.data.tables.parquet import open_parquet

        _check_alike(path, binary, dialect.like)
        return open_parquet(path, dialect, layout)
    if binary == leaf.FORMAT:
        raise UserError(f"{path} is {binary}, whose users are the nodes. Name its folder, without partition=files.")
    if binary:
        raise UserError(f"{path} holds arrays, and partition=files reads LIBSVM, CSV or Parquet. Save it as one.")
    with closing(read_lines(path, dialect.encoding)) as chunks:
        return _open_text(path, _read_head(path, chunks), chunks, dialect, layout)


def has_rows(path: Path, dialect: Dialect) -> bool:
    """False for a file that is empty, or has only a header. Any other fault is left for its reading."""
    try:
        open_table(path, dialect, Layout())
    except UserError as error:
        return not isinstance(error, NoRows)
    return True


def _detect_binary_format(path: Path) -> str | None:
    if is_npz(path):
        return "npz"
    if leaf.is_leaf(path):
        return leaf.FORMAT
    if path.is_dir():
        if all(".json" in file.suffixes for file in list_files(path)):
            raise UserError(f"{path} is a folder without Parquet files or LEAF's JSON. Name the data file inside it.")
        return "Parquet"
    with closing(read_bytes(path)) as chunks:
        start = next(chunks, b"")
    if start.startswith(b"PAR1\x15"):
        return "Parquet"
    version_4 = path.suffix == ".mat" and start[2:4] == b"\0\0" and start[19:20] == b"\0"  # it has no signature
    return "MATLAB" if start.startswith(b"MATLAB 5") or version_4 else None


def _read_binary(path: Path, binary: str, dialect: Dialect, layout: Layout) -> Iterator[RowBlock]:
    _check_alike(path, binary, dialect.like)
    if binary == "Parquet":
        from aide_repro.data.tables.features import read_table
        from aide_repro.data.tables.parquet import open_parquet

        yield from read_table(open_parquet(path, dialect, layout), dialect, layout)
    elif binary == leaf.FORMAT:
        yield from leaf.read_leaf(path, dialect, layout)
    else:
        from aide_repro.data.readers.array_files import read_mat, read_npz

        with open_seekable(path) as file:
            yield from (read_npz if binary == "npz" else read_mat)(path, file, dialect, layout)


def _read_text(path: Path, dialect: Dialect, layout: Layout) -> Iterator[RowBlock]:
    with closing(read_lines(path, dialect.encoding)) as chunks:
        head = _read_head(path, chunks)
        if table := _open_text(path, head, chunks, dialect, layout):
            from aide_repro.data.tables.features import read_table

            yield from read_table(table, dialect, layout)
        else:
            from aide_repro.data.readers.libsvm import read_libsvm

            yield from drop_features(path, read_libsvm(path, chain([head], chunks), dialect, layout), dialect, layout)


def _read_head(path: Path, chunks: Iterator[bytes]) -> bytes:
    head = b"".join(islice(chunks, 2))  # the first may end after a comment, before a very long row
    if not head.strip():
        raise NoRows(f"{path} is empty. Check the step that made it.")
    for pattern, problem in _NOT_DATA.items():
        if re.match(pattern, head.lstrip()[:4096], re.DOTALL):
            raise UserError(f"{path} {problem}.")
    return head


def _open_text(path: Path, head: bytes, chunks: Iterator[bytes], dialect: Dialect, layout: Layout) -> "Table | None":
    """For LIBSVM text it is None, and no more of the `chunks` is taken."""
    is_libsvm = dialect.delimiter is None and _is_libsvm(head)
    _check_alike(path, "LIBSVM" if is_libsvm else "CSV", dialect.like)
    if is_libsvm:
        return None
    from aide_repro.data.tables.delimited import open_delimited

    while head.count(b"\n") < 10 and (chunk := next(chunks, b"")):  # the rows are very long
        head += chunk
    return open_delimited(path, head, dialect, layout)


def _is_libsvm(head: bytes) -> bool:
    """Whether most lines that hold more than a label go on with index:value entries."""
    lines = [decode(line.partition(b"#")[0][:1000]).strip() for line in head.split(b"\n", 10_000)[:-1]]
    rows = [line for line in lines if re.search(r"[\s,;|:]", line)][:100]
    return 2 * sum(map(_lists_entries, rows)) >= max(len(rows), 1)


def _lists_entries(row: str) -> bool:
    first, *rest = re.sub(r":\s+", ":", row).split()
    entries = sum(bool(_LIBSVM_ENTRY.fullmatch(field)) for field in [first, *rest])
    return 2 * entries > len(rest) and not DATE.search(first) and not re.search(r'[;|"]|,\D|^,|[^\d,],', first)


def _check_alike(path: Path, found: str, like: Layout | None) -> None:
    """Only within a kind of format is it certain which column is which."""
    if like and _KINDS.get(found) != _KINDS.get(like.format):
        wanted = _KINDS.get(like.format, "CSV or Parquet")
        raise UserError(f"{path} and the training data are in different formats. Save it as {wanted}.")
