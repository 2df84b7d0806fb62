"""Telling a file's format from its content."""

import re
from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import chain, islice
from pathlib import Path

from aide_repro.data.raw import Block, Layout
from aide_repro.data.readers.text import decode, whole_lines
from aide_repro.data.source import Dialect
from aide_repro.errors import UserError

_ZIP = rb"PK(\x03\x04|\x05\x06)"
_NOT_DATA = {
    rb"\Z": "is empty. Check the step that made it",
    rb"<(?i:!doctype|html|head|body|\?xml|!--|h1|title)": "is an HTML page, not data. Download it again",
    rb"version https://git-lfs": "is a Git LFS pointer, not the data. Run git lfs pull",
    rb".{257}ustar": "is a tar archive. Unpack it and name the data file inside",
    rb"\x93NUMPY": "is a single NumPy array. Save it with its labels: numpy.savez(path, X=X, y=y)",
    rb"\x1f\x8b|BZh[1-9]|\xfd7zXZ|" + _ZIP: "is compressed twice. Decompress it once",
    rb"[{\[]\s*[\"{\[]": "is JSON. Save it as LIBSVM, CSV or .npz",
    rb"(\s*%[^\n]*\n)*+\s*@(?i:relation)|%%MatrixMarket": "is ARFF or Matrix Market. Save it as CSV or .npz",
    rb".*[\x00-\x08]": "is not text. Use LIBSVM, CSV or TSV, plain or as gz, bz2 or xz, or else .npz",
}
_LIBSVM_ENTRY = re.compile(r"(^|\s)(qid|[-+]?\d+):\S")


def read_blocks(path: Path, dialect: Dialect, layout: Layout) -> Iterator[Block]:
    """The rows of a file of any format. Each reader is imported only if it is needed."""
    if _is_zip(path):
        from aide_repro.data.readers.variables import read_npz

        yield read_npz(path, dialect.label, layout)
        return

    with closing(whole_lines(path, dialect.encoding)) as chunks:
        head = b"".join(islice(chunks, 2))  # the first may end after a comment, before a very long row
        for pattern, problem in _NOT_DATA.items():
            if re.match(pattern, head.lstrip()[:4096], re.DOTALL):
                raise UserError(f"{path} {problem}.")
        if _is_libsvm(head):
            from aide_repro.data.readers.libsvm import read_libsvm

            if dialect.label not in (None, 0):
                raise UserError(f"{path} is LIBSVM text, which has no label column. Leave dataset.label out.")
            yield from read_libsvm(path, chain([head], chunks), layout)
        else:
            from aide_repro.data.readers.tables import read_table

            yield from read_table(path, chain([head], chunks), dialect, layout)


def _is_zip(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:  # reading it as text reports the error
        return bool(re.match(_ZIP, file.read(4)))
    return False


def _is_libsvm(head: bytes) -> bool:
    """Whether index:value entries are on most lines that hold more than a label."""
    lines = [decode(line.partition(b"#")[0]).strip() for line in head.split(b"\n", 10_000)[:-1]]
    rows = [line for line in lines if re.search(r"[\s,;|:]", line)][:100]
    return 2 * sum(bool(_LIBSVM_ENTRY.search(row)) for row in rows) >= max(len(rows), 1)
