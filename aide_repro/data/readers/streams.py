"""A data set's files, and their bytes and lines, whatever the compression, the encoding and the line ends."""

import bz2
import codecs
import gzip
import hashlib
import io
import lzma
import math
import re
import zlib
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any
from urllib.parse import unquote
from zipfile import BadZipFile, ZipFile

from aide_repro.data.layout import find_role, quote_cell
from aide_repro.errors import UserError

CHUNK_BYTES = 1 << 20
MAX_LINE_BYTES = 1 << 27
ZIP = rb"PK(\x03\x04|\x05\x06)"

_COMPRESSIONS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_VERSIONED_TABLES = {  # each with what its log of changes is called
    "a Delta": "_delta_log",
    "an Iceberg": "metadata/*.metadata.json*",
    "a Hudi": ".hoodie",
    "a Paimon": "snapshot/snapshot-*",
}
_LITTER = re.compile(r"__MACOSX/.*|(.*/)?(|\.DS_Store|Thumbs\.db)")  # with the folders themselves
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "backslashreplace") for byte in range(128, 256)}
_WIDE_ENCODINGS = {
    rb"\xff\xfe\x00\x00|\x00\x00\xfe\xff": "utf-32",
    rb"\xff\xfe|\xfe\xff": "utf-16",
    rb"([^\x00]\x00){2}": "utf-16-le",  # no byte-order mark, but ASCII shows
    rb"(\x00[^\x00]){2}": "utf-16-be",
}


def list_files(path: Path) -> list[Path]:
    """The file itself, or a folder's Parquet files, or else its JSON files."""
    if not path.is_dir():
        return [path]
    entries = sorted(path.rglob("*"))
    refuse_versioned_table(path, entries)
    names = [file.relative_to(path) for file in entries if file.is_file()]
    names = [name for name in names if not any(map(is_bookkeeping, name.parts))]
    parquet = [name for name in names if name.suffix in (".parquet", ".parq", ".pq") or _is_parquet(path / name)]
    names = parquet or [name for name in names if ".json" in name.suffixes]
    if not names:
        raise UserError(f"{path} is a folder without Parquet files or LEAF's JSON. Name the data file inside it.")
    if len({find_role(str(name)) for name in names if "=" not in str(name)}) > 1:
        raise UserError(f"{path} holds both training and test files. Name one, or give each kind a folder of its own.")
    return [path / name for name in names]


def is_bookkeeping(name: str) -> bool:
    """As in Spark, a file or folder whose name starts with _ or . holds no data."""
    return bool(re.match(r"\.|_[^=]*$", name))


def parse_folder_names(folders: Iterable[str]) -> Iterator[tuple[str, str]]:
    """A partitioned table keeps some columns in the names of its folders, such as site=north."""
    for folder in folders:
        name, equals, value = folder.partition("=")
        if equals:
            yield unquote(name), "" if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)


def refuse_versioned_table(folder: Path, entries: list[Path]) -> None:
    """Such a table keeps old files beside the current ones. The folder may be it, hold it, or be one of its parts."""
    root = folder.resolve()
    while (root.name == "data" or "=" in root.name) and root != root.parent:
        root = root.parent
    for kind, pattern in _VERSIONED_TABLES.items():
        if any(entry.match(pattern) for entry in entries) or any(root.glob(pattern)):
            raise UserError(
                f"{folder} holds files of {kind} table, which may have deleted or overwritten rows. "
                "Save its current rows as plain Parquet."
            )


def _is_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"PAR1"


def read_bytes(path: Path) -> Generator[bytes, None, None]:
    """The file's content in chunks, decompressed if need be."""
    try:
        with path.open("rb") as file:
            start = file.peek(8)
            zipped = re.match(ZIP, start)
            openers = [opener for magic, opener in _COMPRESSIONS.items() if re.match(magic, start)]
            with _open_only_member(path, ZipFile(file)) if zipped else openers[0](file) if openers else file as stream:
                while chunk := stream.read(CHUNK_BYTES):
                    yield chunk
                if not zipped and file.read(1):  # bz2 and lzma stop in silence at a later stream that starts badly
                    raise EOFError
    except (EOFError, OSError, lzma.LZMAError, zlib.error, BadZipFile, UnicodeError, NotImplementedError) as error:
        if reason := getattr(error, "strerror", None):
            raise UserError(f"Cannot read {path}: {reason}. Check the file and its permissions.") from None
        raise UserError(f"{path}: the archive is truncated or damaged. Download or copy it again.") from None


def hash_unpacked(path: Path) -> str:
    """The SHA-256 of what a compressed copy holds, so that the data has one identity however it is kept."""
    running = hashlib.sha256()
    for chunk in read_bytes(path):
        running.update(chunk)
    return running.hexdigest()


def open_seekable(path: Path) -> IO[bytes]:
    """Open the file for a reader that jumps about in it. A compressed file is unpacked into memory."""
    with path.open("rb") as file:
        packed = re.match(b"|".join([ZIP, *_COMPRESSIONS]), file.read(8)) and not is_npz(path)
    return io.BytesIO(b"".join(read_bytes(path))) if packed else path.open("rb")


def is_npz(path: Path) -> bool:
    """Whether the file is a zip archive of NumPy arrays."""
    with suppress(OSError, BadZipFile, UnicodeError, NotImplementedError), ZipFile(path) as archive:
        return any(name.endswith(".npy") for name in archive.namelist())
    return False  # reading it reports the error


def _open_only_member(path: Path, archive: ZipFile) -> IO[bytes]:
    names = [name for name in archive.namelist() if not _LITTER.fullmatch(name)]
    if {"[Content_Types].xml", "mimetype"} & {*names}:
        raise UserError(f"{path} is a spreadsheet or a document. Export the sheet as CSV.")
    if len(names) != 1:
        held = f"{len(names):,} files ({', '.join(map(quote_cell, names[:5]))})" if names else "no file"
        raise UserError(f"{path} holds {held}, not one. Unpack it and name the data file.")
    try:
        return archive.open(names[0])
    except RuntimeError:
        raise UserError(f"{path} needs a password, or a method that Python lacks. Unpack it first.") from None


def line_error(path: Path, line: int, problem: str) -> UserError:
    """An error that names the file and the line."""
    return UserError(f"{path}, line {line}: {problem}")


def as_number(text: str) -> float:
    """The value of a decimal number, else NaN. `float` alone would also take 1_0 and 'nan'."""
    return float(text) if _NUMBER.fullmatch(text) else math.nan


def decode(text: bytes) -> str:
    """UTF-8, in which any other byte is taken as Western. So a name reads alike in every piece of a mixed file.

    A wrong code page garbles names, and cannot change a number.
    """
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode(errors="surrogateescape").translate(_WESTERN)


def read_lines(path: Path, encoding: str | None) -> Generator[bytes, None, None]:
    """The file in chunks of whole lines, each ending in a line feed, with ASCII as single bytes."""
    rest = b""
    for chunk in _transcode(path, encoding):
        text = rest + chunk
        # A final carriage return waits, since its line feed may open the next chunk.
        end = max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) + 1
        rest = text[end:]
        if len(rest) > MAX_LINE_BYTES:
            raise UserError(f"{path}: a line is past the limit of {MAX_LINE_BYTES >> 20} MB. Use .npz.")
        if end:
            yield _unify_line_ends(text[:end])
    if rest := rest.rstrip(b"\x1a"):  # the end-of-file mark of DOS
        yield _unify_line_ends(rest + b"\n")


def _transcode(path: Path, encoding: str | None) -> Iterator[bytes]:
    chunks = read_bytes(path)
    chunk = next(chunks, b"")
    if chunk.startswith(codecs.BOM_UTF8):
        chunk, encoding = chunk.removeprefix(codecs.BOM_UTF8), None
    encoding = next((name for mark, name in _WIDE_ENCODINGS.items() if re.match(mark, chunk)), encoding)
    if encoding is None:
        yield chunk
        yield from chunks
        return
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        while chunk:
            yield decoder.decode(chunk).encode()
            chunk = next(chunks, b"")
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError:
        raise UserError(f"{path} is not valid {encoding} text. Save it as UTF-8 or set dataset.encoding.") from None


def _unify_line_ends(text: bytes) -> bytes:
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text
