"""Downloads that resume, and appear under their name only when whole and verified."""

import logging
import ssl
import time
from http.client import HTTPException, IncompleteRead
from pathlib import Path
from urllib.error import HTTPError, URLError
from urllib.request import Request, urlopen

import certifi
from filelock import FileLock
from tqdm import tqdm

from aide_repro.data.readers.text import whole_lines
from aide_repro.data.source import Source
from aide_repro.errors import UserError
from aide_repro.files import digest

log = logging.getLogger(__name__)

PAUSES = (1.0, 3.0)  # seconds before each new attempt, counted since the last progress
_TIMEOUT = 20.0


def download(source: Source, path: Path) -> None:
    """Fetch the source's file to `path`. Of several processes, one downloads while the others wait."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(path.with_name(f".{path.name}.lock")):
            if not path.exists():
                _download(source, path)
    except OSError as error:
        raise UserError(
            f"Cannot save {path.name} in {path.parent}: {error.strerror}. "
            f"Put {source.url} there, or set data_dir to a folder that is writable and has room."
        ) from None


def _download(source: Source, path: Path) -> None:
    log.info("Downloading %s to %s", source.url, path)
    part = path.with_name(path.name + ".part")
    try:
        failure = _transfer(source, part)
        # Pieces of different attempts may not belong together, so bad content gets one fresh start.
        if not failure and _defect(source, part):
            part.unlink()
            failure = _transfer(source, part)
            if not failure and (failure := _defect(source, part)):
                part.unlink()
    finally:
        if part.exists() and not part.stat().st_size:
            part.unlink()
    if failure:
        raise UserError(f"Cannot download {source.url}: {failure}. Try again, or put {path.name} in {path.parent}.")
    part.replace(path)


def _transfer(source: Source, part: Path) -> str | None:
    """Complete `part`, trying again as long as it grows. Return the reason for giving up, if any."""
    part.touch()
    pauses, furthest = list(PAUSES), part.stat().st_size
    while True:
        try:
            _append(source, part)
            return None
        except HTTPError as error:
            error.close()
            if error.code == 416:  # nothing is left to send
                return None
            reason = f"the server answered {error.code} {error.reason}"
            if error.code < 500 and error.code not in (408, 429):
                return reason
        except (URLError, HTTPException, ConnectionError, TimeoutError, ssl.SSLError) as error:
            cause = getattr(error, "reason", error)
            if isinstance(cause, ssl.SSLCertVerificationError):  # trying again would not help
                raise UserError(
                    f"Cannot download {source.url}: its certificate cannot be verified ({cause.verify_message}). "
                    f"Set $SSL_CERT_FILE to the roots that your network uses, or put {source.file} in {part.parent}."
                ) from None
            reason = "the transfer broke off" if isinstance(error, HTTPException) else str(cause)
        if part.stat().st_size > furthest:
            pauses, furthest = list(PAUSES), part.stat().st_size
        if not pauses:
            return reason
        time.sleep(pauses.pop(0))


def _append(source: Source, part: Path) -> None:
    have = part.stat().st_size
    request = Request(str(source.url), headers={"Range": f"bytes={have}-"} if have else {})
    with urlopen(request, timeout=_TIMEOUT, context=_verification()) as response:
        if response.status != 206:  # the server sends it all again
            have = 0
        length = response.headers.get("Content-Length", "")
        total = have + int(length) if length.isdecimal() else None
        progress = tqdm(desc=source.file, initial=have, total=total, unit="B", unit_scale=True, disable=None)
        with progress, part.open("ab" if have else "wb") as file:
            while chunk := response.read1(1 << 18):
                have += file.write(chunk)
                progress.update(len(chunk))
    if total is not None and have < total:
        raise IncompleteRead(b"")


def _verification() -> ssl.SSLContext:
    """The system's roots and certifi's, checked as Python 3.12 does: 3.13 also refuses roots of an older form."""
    context = ssl.create_default_context()
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    context.load_verify_locations(certifi.where())
    return context


def _defect(source: Source, part: Path) -> str | None:
    if source.sha256:
        return None if digest(part) == source.sha256 else "what arrived has the wrong SHA-256"
    log.info("Checking the rows of %s", source.file)
    try:  # decompressing checks the archive's own checksums
        rows = sum(chunk.count(b"\n") for chunk in whole_lines(part, None))
    except UserError:
        return "what arrived is a damaged archive"
    return None if source.rows in (None, rows) else f"what arrived has {rows:,} rows, not {source.rows:,}"
