"""The site's own code. `make docs` builds the site, and installs the extra without which these tests skip."""

import importlib
import re
import tomllib

import pytest
import yaml
from support import ROOT

import aide_repro
from aide_repro.algorithms import METHODS
from aide_repro.cli import COMMANDS
from aide_repro.experiment.config_keys import KEYS


@pytest.fixture
def extension(monkeypatch):
    pytest.importorskip("sphinx")
    monkeypatch.syspath_prepend(ROOT / "docs/_site")
    return importlib.import_module


def reference(name):
    return (ROOT / f"docs/reference/{name}.md").read_text(encoding="utf-8")


def test_the_reference_has_each_public_name_and_command():
    shown = set(re.findall(r"^\.\. \w+:: (\w+)", reference("python"), re.MULTILINE))
    assert {*aide_repro.__all__, "TorchModel"} <= shown
    assert set(re.findall(r"^## (\w+)", reference("commands"), re.MULTILINE)) == COMMANDS.keys()


def test_the_reference_has_each_key_with_its_default(extension):
    entries = dict(re.match(r"`(.+?)=(.*)`\n", entry).groups() for entry in extension("site_reference").config_keys())
    assert "{generated} config_keys" in reference("keys")
    assert entries.keys() == KEYS.keys()
    assert entries["reg.lam"] == "null" and entries["loss"] == "logistic" and float(entries["tol"]) == 1e-12


def test_a_methods_settings_get_the_comments_of_their_yaml_or_class(extension):
    parts = re.split(r"^## (\w+)$", "\n\n".join(extension("site_reference").methods()), flags=re.MULTILINE)
    sections = dict(zip(parts[1::2], parts[2::2], strict=True))
    assert sections.keys() == METHODS.keys()
    assert re.search(r"`algorithm.gamma=null`\n: Solve until .* not tuned\.", sections["aide"])  # inherited, from above
    assert "`algorithm.share=0.5`\n: of the nodes" in sections["fedavg"]
    assert "algorithm.mu=" in sections["dane"] and "algorithm.step=" not in sections["dane"]


def test_columns_in_a_docstring_become_definitions_and_pseudocode_stays(extension):
    as_markdown = extension("site_docstrings").as_markdown
    assert as_markdown("    a   one\n        more\n    bc  two") == "`a`\n: one more\n\n`bc`\n: two"
    pseudocode = "Steps:\n\n    repeat\n        w = w − g"
    assert as_markdown(pseudocode) == pseudocode


@pytest.mark.parametrize(
    ("html", "fault"),
    [
        ('<a href="sub/b.html#there"></a><a href="https://example.org"></a><img src="sub/a%20b.png">', None),
        ('<a href="sub/c.html">', "broken link"),
        ('<a href="sub/b.html#elsewhere">', "broken link"),
        ('<a href="#there">', "broken link"),
        ('<a href="../outside.png">', "broken link"),
        ('<img src="gone.png">', "broken link"),
        ('<script src="https://example.org/a.js"></script>', "from the network"),
        ('<link rel="stylesheet" href="//example.org/a.css">', "from the network"),
    ],
)
def test_a_fault_of_the_built_site_is_found(extension, tmp_path, html, fault):
    site = tmp_path / "site"
    (site / "sub").mkdir(parents=True)
    (site / "sub/b.html").write_text('<h2 id="there">')
    (site / "sub/a b.png").touch()
    (tmp_path / "outside.png").touch()
    (site / "index.html").write_text(html)
    found = list(extension("site_links").faults(site))
    assert [fault in each for each in found] == ([True] if fault else [])


def test_the_citation_has_the_packages_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["version"]
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))["version"] == version
