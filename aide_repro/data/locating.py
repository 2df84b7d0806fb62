"""Finding a data set's file, and knowing it by its content."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

from aide_repro.data.readers.streams import decompressed
from aide_repro.data.source import Source
from aide_repro.errors import UserError
from aide_repro.files import digest

_WORTH_REMEMBERING = 1 << 20  # a smaller file is hashed in no time


def data_folder(data_dir: str | None) -> Path:
    from platformdirs import user_cache_dir

    return _absolute(data_dir or os.environ.get("AIDE_REPRO_DATA") or user_cache_dir("aide-repro"))


def expected_path(source: Source, data_dir: str | None) -> Path:
    """Where the source's file is, or will be. A compressed copy of a known file, such as a9a.xz, stands for it."""
    if not source.file:
        return _absolute(source.path)
    folder = Path(__file__).parent / "embedded" if source.embedded else data_folder(data_dir)
    names = [source.file + suffix for suffix in ("", ".xz", ".bz2", ".gz")]
    return folder / next((name for name in names if os.path.exists(folder / name)), source.file)


def locate(source: Source, data_dir: str | None) -> Path:
    """The source's file, downloaded first if it is missing and can be."""
    path = expected_path(source, data_dir)
    if source.file and not os.path.exists(path):
        if not source.url:
            raise UserError(
                f"dataset={source.name} cannot be downloaded. Put {source.file} in {path.parent}, "
                "or set data_dir or $AIDE_REPRO_DATA to the folder that has it."
            )
        from aide_repro.data.named.download import download

        download(source, path)
    if os.path.isdir(path):
        raise UserError(f"{path} is a folder. Name the data file inside it.")
    if not os.path.exists(path):
        raise UserError(f"{path}: no such file. Check the path; a relative one starts at {Path.cwd()}.")
    if not os.path.isfile(path):
        raise UserError(f"{path} is a pipe or a device, which cannot be read twice. Save the data to a file.")
    return path


def verified_digest(source: Source, path: Path, cache_dir: Path | None) -> str:
    """The file's SHA-256, which must be the one that the source declares, if any."""
    try:
        if source.file and path.name != Path(source.file).name:
            found = _unpacked_digest(path)
        else:
            found = _remembered_digest(path, cache_dir) if cache_dir else digest(path)
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}. Check its permissions.") from None
    if source.sha256 not in (None, found):
        remedy = "Delete it to download it again" if source.url else "Replace it"
        raise UserError(
            f"{path} is not the file of dataset={source.name}: its SHA-256 differs. "
            f"{remedy}, or read it with dataset=file."
        )
    return found


def _unpacked_digest(path: Path) -> str:
    """The digest of what a compressed copy holds, so that the data has one identity however it is kept."""
    running = hashlib.sha256()
    for chunk in decompressed(path):
        running.update(chunk)
    return running.hexdigest()


def _remembered_digest(path: Path, cache_dir: Path) -> str:
    status = path.stat()
    if status.st_size < _WORTH_REMEMBERING:
        return digest(path)
    state = (str(path), status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino)
    memo = cache_dir / "digests" / digest(ascii(state).encode())[:32]
    with suppress(OSError, ValueError):
        if len(known := bytes.fromhex(memo.read_text())) == 32:  # else it is half written
            return known.hex()
    found = digest(path)
    with suppress(OSError):  # forgetting costs only time
        memo.parent.mkdir(parents=True, exist_ok=True)
        memo.write_text(found)
    return found


def _absolute(path: object) -> Path:
    return Path(os.path.expanduser(str(path))).absolute()
