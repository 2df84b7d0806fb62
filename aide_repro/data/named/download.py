"""Downloads that resume, and appear under their name only when whole and verified.

A file is looked for in `data_dir`, where a compressed copy such as `a9a.xz` serves as well, and is otherwise
downloaded there. It gets its final name only once its SHA-256 is right. `url` has no known checksum, so its archive
and its number of rows are checked instead. If a server asks for a pause, we wait up to two minutes, and otherwise
say how long it asked for. Offline, the error says which file to put where.
"""

import logging
import math
import re
import ssl
import time
from email.utils import mktime_tz, parsedate_tz
from http.client import HTTPException, IncompleteRead
from pathlib import Path
from urllib.error import HTTPError, URLError
from urllib.request import Request, urlopen

import certifi
from filelock import FileLock
from tqdm import tqdm

from aide_repro.data.readers.streams import hash_unpacked, read_lines
from aide_repro.data.source import Source
from aide_repro.errors import UserError
from aide_repro.files import digest

log = logging.getLogger(__name__)

PAUSES = (1.0, 3.0)  # seconds before each new attempt, counted since the last progress
LONGEST_WAIT = 120  # seconds in all that we wait when a server asks for it
_RATE_LIMIT_FACTOR = 15  # on the pauses, where a server limits downloads and does not say for how long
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
        if not failure and _find_defect(source, part):
            part.unlink()
            failure = _transfer(source, part)
            if not failure and (failure := _find_defect(source, part)):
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
    pauses, furthest, waited = list(PAUSES), part.stat().st_size, 0.0
    while True:
        asked, limited = None, False
        try:
            _append(source, part)
            return None
        except HTTPError as error:
            error.close()
            if error.code == 416:  # nothing is left to send
                return None
            reason = f"the server answered {error.code} {error.reason}"
            asked, limited = _seconds_to_wait(error), error.code == 429
            if asked is not None:
                reason += f", and asks to wait {_describe_wait(asked)}"
            elif limited:
                reason += ", so it limits downloads, usually for some minutes and at most an hour"
            elif error.code < 500 and error.code != 408:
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
        if not pauses or waited + (asked or 0) > LONGEST_WAIT:
            return reason
        pause = pauses.pop(0)
        if asked is not None or limited:
            pause = pause * _RATE_LIMIT_FACTOR if asked is None else asked
            log.warning("The server limits downloads. Waiting %s.", _describe_wait(pause))
        waited += asked or 0
        time.sleep(pause)


def _seconds_to_wait(answer: HTTPError) -> float | None:
    """What the answer's Retry-After asks for, which is a number of seconds or a date."""
    asked = answer.headers.get("Retry-After", "").strip()
    if re.fullmatch(r"[0-9]{1,12}", asked):
        return int(asked)
    try:
        date = parsedate_tz(asked)
        return date and max(mktime_tz(date) - time.time(), 0)
    except (ValueError, OverflowError):
        return None


def _describe_wait(seconds: float) -> str:
    return f"{math.ceil(seconds)} s" if seconds <= 120 else f"{math.ceil(seconds / 60):,} minutes"


def _append(source: Source, part: Path) -> None:
    have = part.stat().st_size
    request = Request(str(source.url), headers={"Range": f"bytes={have}-"} if have else {})
    with urlopen(request, timeout=_TIMEOUT, context=_make_ssl_context()) as response:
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


def _make_ssl_context() -> ssl.SSLContext:
    """The system's roots and certifi's, checked as Python 3.12 does: 3.13 also refuses roots of an older form."""
    context = ssl.create_default_context()
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    context.load_verify_locations(certifi.where())
    return context


def _hash(source: Source, part: Path) -> str | None:
    """What is sent as FILE.gz is known by the digest of FILE."""
    if not str(source.url).endswith(f"/{source.file}.gz"):
        return digest(part)
    try:
        return hash_unpacked(part)
    except UserError:
        return None


def _find_defect(source: Source, part: Path) -> str | None:
    if source.sha256:
        return None if _hash(source, part) == source.sha256 else "what arrived has the wrong SHA-256"
    log.info("Checking the rows of %s", source.file)
    try:  # decompressing checks the archive's own checksums
        rows = sum(chunk.count(b"\n") for chunk in read_lines(part, None))
    except UserError:
        return "what arrived is a damaged archive"
    return None if source.rows in (None, rows) else f"what arrived has {rows:,} rows, not {source.rows:,}"
