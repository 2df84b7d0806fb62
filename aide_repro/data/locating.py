"""Finding a data set's file, and knowing it by its content."""

import glob
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from aide_repro.data.named import fashion_mnist, subsets
from aide_repro.data.named.subsets import RECIPES, Recipe, build
from aide_repro.data.readers.streams import hash_unpacked, list_files
from aide_repro.data.source import Source
from aide_repro.errors import UserError
from aide_repro.files import digest

_WORTH_REMEMBERING = 1 << 20  # a smaller file is hashed in no time


def find_data_folder(data_dir: str | None) -> Path:
    """Where named data sets are kept: `data_dir`, else $AIDE_REPRO_DATA, else the user's cache folder."""
    from platformdirs import user_cache_dir

    return _absolute(data_dir or os.environ.get("AIDE_REPRO_DATA") or user_cache_dir("aide-repro"))


def list_originals(source: Source) -> list[Source]:
    """A source for each file that the rows are read from. Most data is in one, but Fashion-MNIST's labels are apart."""
    if not (part := fashion_mnist.PARTS.get(source.file or "")):
        return [source]
    folder = f"{subsets.HOST}/{fashion_mnist.FOLDER}"
    return [
        Source(source.name, file=name, url=f"{folder}/{name}.gz", sha256=fashion_mnist.SHA256[name])
        for name in (part.images, part.labels)
    ]


def expected_path(source: Source, data_dir: str | None) -> Path:
    """Where the source's file is, or will be. A compressed copy of a known file, such as a9a.xz, stands for it."""
    if not source.file:
        return _absolute(source.path)
    folder = Path(__file__).parent / "embedded" if source.embedded else find_data_folder(data_dir)
    names = [source.file + suffix for suffix in ("", ".xz", ".bz2", ".gz")]
    wanted = source.file.removesuffix(".xz") if find_recipe(source) else source.file  # a subset is built as plain text
    if str(source.url).endswith(f"/{source.file}.gz"):  # it is kept as it comes
        wanted += ".gz"
    return folder / next((name for name in names if os.path.exists(folder / name)), wanted)


def find_recipe(source: Source) -> Recipe | None:
    """How to build the source's file, if it is one of our subsets."""
    return RECIPES.get(source.sha256 or "")


def locate(source: Source, data_dir: str | None) -> Path:
    """The source's file, downloaded or built first if it is missing and can be."""
    path = expected_path(source, data_dir)
    if (recipe := find_recipe(source)) and not os.path.exists(path):
        _build_once(source, recipe, path)
    if source.file and not os.path.exists(path):
        if not source.url:
            raise UserError(
                f"dataset={source.name} cannot be downloaded. Put {source.file} in {path.parent}, "
                "or set data_dir or $AIDE_REPRO_DATA to the folder that has it."
            )
        from aide_repro.data.named.download import download

        download(source, path)
    if not os.path.exists(path) and glob.glob(os.path.expanduser(str(source.path))):
        raise UserError(f"{source.path} is a pattern. Name one file, or give each match a node with partition=files.")
    if not os.path.exists(path):
        raise UserError(f"{path}: no such file. Check the path; a relative one starts at {Path.cwd()}.")
    if not os.path.isfile(path) and not os.path.isdir(path):
        raise UserError(f"{path} is a pipe or a device, which cannot be read twice. Save the data to a file.")
    return path


def _build_once(source: Source, recipe: Recipe, path: Path) -> None:
    """Of several processes, one builds while the others wait."""
    from filelock import FileLock

    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(path.with_name(f".{path.name}.lock")):
            if not path.exists():
                build(source, recipe, path)
    except OSError as error:
        raise UserError(
            f"Cannot build {path.name} in {path.parent}: {error.strerror}. "
            "Set data_dir to a folder that is writable and has room."
        ) from None


def hash_and_verify(source: Source, path: Path, cache_dir: Path | None) -> str:
    """The file's SHA-256, which must be the one that the source declares, if any."""
    try:
        if source.file and path.stem == Path(source.file).name:
            found = _hash_once(path, cache_dir, hash_unpacked)
        else:
            parts = {str(file.relative_to(path)): _hash_once(file, cache_dir) for file in list_files(path)}
            found = parts.get(".") or digest(parts)  # a folder's names count, since they may hold columns
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}. Check its permissions.") from None
    if (recipe := find_recipe(source)) and found == recipe.sha256:
        found = str(source.sha256)
    if source.sha256 not in (None, found):
        remedy = "Delete it to download it again" if source.url or recipe else "Replace it"
        raise UserError(
            f"{path} is not the file of dataset={source.name}: its SHA-256 differs. "
            f"{remedy}, or read it with dataset=file."
        )
    return found


def stat_files(path: Path) -> list[tuple[str, int, int, int, int]]:
    """What changes whenever the file or folder is written to, even if its size and its time are put back."""
    try:
        statuses = {str(file): file.stat() for file in list_files(path)}
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}. Check its permissions.") from None
    return [(name, each.st_size, each.st_mtime_ns, each.st_ctime_ns, each.st_ino) for name, each in statuses.items()]


def _hash_once(path: Path, cache_dir: Path | None, hasher: Callable[[Path], str] = digest) -> str:
    if not cache_dir or path.stat().st_size < _WORTH_REMEMBERING:
        return hasher(path)
    known_by = ascii(stat_files(path)) + ("" if hasher is digest else hasher.__name__)
    memo = cache_dir / "digests" / digest(known_by.encode())[:32]
    with suppress(OSError, ValueError):
        if len(known := bytes.fromhex(memo.read_text())) == 32:  # else it is half written
            return known.hex()
    found = hasher(path)
    with suppress(OSError):  # forgetting costs only time
        memo.parent.mkdir(parents=True, exist_ok=True)
        memo.write_text(found)
    return found


def _absolute(path: object) -> Path:
    return Path(os.path.expanduser(str(path))).absolute()
