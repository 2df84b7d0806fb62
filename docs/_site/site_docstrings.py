"""Docstrings are written for `help()`. This turns their aligned columns of names and meanings into definition lists."""

import re
import textwrap
from typing import Any

from sphinx.application import Sphinx

_ROW = re.compile(r"(\S.*?) {2,}(\S.*)")


def as_markdown(docstring: str) -> str:
    return _with_definitions(docstring, "`{name}`\n: {meaning}")


def _with_definitions(docstring: str, form: str) -> str:
    paragraphs = []
    for paragraph in docstring.split("\n\n"):
        rows = _rows(paragraph)
        if rows:
            paragraphs += [form.format(name=name, meaning=meaning) for name, meaning in rows.items()]
        else:
            paragraphs.append(paragraph)
    return "\n\n".join(paragraphs)


def _rows(paragraph: str) -> dict[str, str]:
    """The names and meanings of an indented paragraph in two columns. Any other paragraph has none."""
    if not paragraph.startswith("    "):
        return {}
    rows = {}
    for entry in re.split(r"\n(?=\S)", textwrap.dedent(paragraph)):
        first, *further = entry.splitlines()
        row = _ROW.fullmatch(first)
        if not row:
            return {}
        rows[row[1]] = " ".join([row[2], *map(str.strip, further)])
    return rows


def _for_autodoc(app: Sphinx, what: str, name: str, obj: Any, options: Any, lines: list[str]) -> None:
    lines[:] = _with_definitions("\n".join(lines), "``{name}``\n    {meaning}").split("\n")


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", _for_autodoc, priority=100)  # before Napoleon indents its attributes
