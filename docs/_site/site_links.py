"""Links that work in the repository, made to work in the site too.

The README becomes the front page, the committed report is copied in whole, and any other file that a page links to
gets a page of its own. At the end every link in the site is followed, those of the report included.
"""

import os
import re
import shutil
from collections.abc import Iterator
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

from sphinx.application import Sphinx
from sphinx.util import logging

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent
REPORT = ROOT / "paper_figures" / "subsets"
_TARGET = re.compile(r"\]\((?!\w+:|#)([^)#\s]+)(#[^)\s]*)?\)")  # of a link in Markdown to another file
_LANGUAGES = {".py": "python", ".yaml": "yaml", ".cff": "yaml", ".sbatch": "sh"}

log = logging.getLogger(__name__)
_linked_files: set[Path] = set()


def _relink(app: Sphinx, name: str, source: list[str]) -> None:
    folder = (DOCS / name).parent
    source[0] = _relinked(source[0], written_in=folder, shown_in=folder)
    if name == "index":
        readme = (ROOT / "README.md").read_text(encoding="utf-8")
        source[0] = _relinked(readme, written_in=ROOT, shown_in=folder) + "\n" + source[0]


def _relinked(text: str, written_in: Path, shown_in: Path) -> str:
    def replacement(link: re.Match[str]) -> str:
        file = (written_in / link[1]).resolve()
        anchor = link[2] or ""
        if file.is_relative_to(DOCS):
            return f"]({os.path.relpath(file, shown_in)}{anchor})"
        if file.is_relative_to(REPORT):
            place = DOCS / "report" / file.relative_to(REPORT)
        else:
            _linked_files.add(file)
            place = DOCS / f"{_page_of(file)}.html"
        return f"]({os.path.relpath(place, shown_in)}{anchor}){{.external}}"  # so that MyST leaves it as it is

    return _TARGET.sub(replacement, text)


def _page_of(file: Path) -> str:
    return f"files/{file.relative_to(ROOT).as_posix()}"


def _pages_of_files(app: Sphinx) -> Iterator[tuple[str, dict[str, str], str]]:
    for file in sorted(filter(Path.is_file, _linked_files)):
        title = file.relative_to(ROOT).as_posix()
        language = _LANGUAGES.get(file.suffix, "text")
        code = app.builder.highlighter.highlight_block(file.read_text(encoding="utf-8"), language)
        yield _page_of(file), {"title": title, "body": f"<h1>{title}</h1>{code}"}, "page.html"


class _Page(HTMLParser):
    """The anchors of a page, the places that it links to, and what it loads by itself."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.anchors = {"", "top"}
        self.links: set[str] = set()
        self.loads: set[str] = set()
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag: str, attributes: list[tuple[str, str | None]]) -> None:
        for name, value in attributes:
            if name == "id":
                self.anchors.add(value or "")
            elif name in ("href", "src"):
                (self.links if tag == "a" else self.loads).add(value or "")


def faults(site: Path) -> Iterator[str]:
    """Each link that leads nowhere, and each thing that a page would fetch from the network."""
    pages = {path: _Page(path) for path in site.resolve().rglob("*.html")}
    for path, page in pages.items():
        for address in sorted(page.links | page.loads):
            url = urlsplit(address)
            if url.scheme or url.netloc:
                if address in page.loads and url.scheme != "data":
                    yield f"{path} loads {address} from the network."
                continue
            target = (path.parent / unquote(url.path)).resolve() if url.path else path
            lacks_anchor = target in pages and unquote(url.fragment) not in pages[target].anchors
            if lacks_anchor or not (target.is_file() and target.is_relative_to(site.resolve())):
                yield f"{path} has a broken link to {address}."


def _finish(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        site = Path(app.outdir)
        shutil.copytree(REPORT, site / "report", dirs_exist_ok=True)
        for fault in faults(site):
            log.warning(fault)


def setup(app: Sphinx) -> None:
    app.connect("source-read", _relink)
    app.connect("html-collect-pages", _pages_of_files)
    app.connect("build-finished", _finish)
