"""A file's text, whatever its encoding and line ends."""

import codecs
import math
import re
from collections.abc import Generator, Iterator
from pathlib import Path

from aide_repro.data.readers.streams import decompressed
from aide_repro.errors import UserError

MAX_LINE_BYTES = 1 << 27

_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "backslashreplace") for byte in range(128, 256)}
_WIDE_ENCODINGS = {
    rb"\xff\xfe\x00\x00|\x00\x00\xfe\xff": "utf-32",
    rb"\xff\xfe|\xfe\xff": "utf-16",
    rb"([^\x00]\x00){2}": "utf-16-le",  # no byte-order mark, but ASCII shows
    rb"(\x00[^\x00]){2}": "utf-16-be",
}


def line_error(path: Path, line: int, problem: str) -> UserError:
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


def whole_lines(path: Path, encoding: str | None) -> Generator[bytes, None, None]:
    """The file in chunks of whole lines, each ending in a line feed, with ASCII as single bytes."""
    rest = b""
    for chunk in _transcoded(path, encoding):
        text = rest + chunk
        # A final carriage return waits, since its line feed may open the next chunk.
        end = max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) + 1
        rest = text[end:]
        if len(rest) > MAX_LINE_BYTES:
            raise UserError(f"{path}: a line is past the limit of {MAX_LINE_BYTES >> 20} MB. Use .npz.")
        if end:
            yield _with_line_feeds(text[:end])
    if rest := rest.rstrip(b"\x1a"):  # the end-of-file mark of DOS
        yield _with_line_feeds(rest + b"\n")


def _transcoded(path: Path, encoding: str | None) -> Iterator[bytes]:
    chunks = decompressed(path)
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


def _with_line_feeds(text: bytes) -> bytes:
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text
