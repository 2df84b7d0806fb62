"""Sphinx's settings for `make docs`. Our own extensions are in _site/."""

import sys
import tomllib
from pathlib import Path

DOCS = Path(__file__).parent
sys.path.insert(0, str(DOCS / "_site"))

project = "aide-repro"
release = tomllib.loads((DOCS.parent / "pyproject.toml").read_text(encoding="utf-8"))["project"]["version"]

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxarg.ext"]
extensions += ["site_docstrings", "site_links", "site_reference"]
exclude_patterns = ["_site"]

myst_enable_extensions = ["attrs_inline", "deflist"]
myst_heading_anchors = 3
smartquotes = False  # or --flag would get a dash

default_role = "code"  # docstrings mark code as Markdown does
autodoc_member_order = "bysource"
autodoc_mock_imports = ["torch"]
autodoc_typehints = "none"
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"aide-repro {release}"
html_copy_source = False
html_show_copyright = False
html_use_index = False
html_static_path = ["_site/static"]
html_css_files = ["manual.css"]
templates_path = ["_site/templates"]
html_sidebars = {
    "**": [
        "sidebar/brand.html",
        "sidebar/search.html",
        "sidebar/scroll-start.html",
        "report_link.html",
        "sidebar/navigation.html",
        "sidebar/scroll-end.html",
    ]
}
