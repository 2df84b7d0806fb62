"""The directive `{generated} NAME`, which writes a part of the reference from the code, as Markdown."""

import inspect
import pkgutil
import re
from collections.abc import Callable, Iterator
from dataclasses import fields
from pathlib import Path
from typing import Any, ClassVar

import yaml
from docutils import nodes
from site_docstrings import as_markdown
from sphinx.application import Sphinx
from sphinx.errors import ExtensionError
from sphinx.util.docutils import SphinxDirective

from aide_repro.algorithms import METHODS, about
from aide_repro.algorithms.method import Method, name_of
from aide_repro.experiment.config_keys import KEYS
from aide_repro.paper import catalogue
from aide_repro.paths import CONF
from aide_repro.solver.columns import COLUMNS

# A setting, with its comment above it or beside it. This fits a key of a YAML file and a field of a dataclass.
_SETTING = re.compile(r"(?P<above>(?:^ *# .*\n)*)^(?: {4})?(?P<name>\w+): .*?(?:  # (?P<beside>.*))?$", re.MULTILINE)


def docstring(name: str) -> Iterator[str]:
    yield as_markdown(inspect.getdoc(pkgutil.resolve_name(f"aide_repro.{name}")) or "")


def config_keys() -> Iterator[str]:
    config = _read(CONF / "config.yaml")
    for key, option in KEYS.items():
        meaning = f"{option.help}. {option.details}".replace("\n", " ")
        yield _entry(key, config.get(key, option.default), meaning)


def settings_in(file: str) -> Iterator[str]:
    """Those of a YAML file in conf/."""
    path = CONF / file
    comments = _comments(path.read_text(encoding="utf-8"))
    group = "model" if path.parent.name == "model" else "dataset"
    for name, default in _read(path).items():
        if name not in ("name", "defaults"):
            yield _entry(f"{group}.{name}", default, comments.get(name))


def curve_columns() -> Iterator[str]:
    for name, meaning in COLUMNS.items():
        yield f"`{name}`\n: {meaning}"


def methods() -> Iterator[str]:
    for name, kind in METHODS.items():
        yield f"## {name}"
        yield inspect.getdoc(inspect.getmodule(kind)) or ""
        yield inspect.getdoc(kind) or ""
        if about(name).has_master:
            yield "Its rounds have a master's step."
        yield from _settings_of(kind)


def _settings_of(kind: type[Method]) -> Iterator[str]:
    """A YAML that takes in no other lists all the settings that a config accepts."""
    path = _yaml_of(kind)
    config = _read(path) if path.exists() else {}
    comments: dict[str, str] = {}
    for each in reversed(kind.__mro__):
        if each in METHODS.values():
            comments |= _comments(inspect.getsource(each))
            if _yaml_of(each).exists():
                comments |= _comments(_yaml_of(each).read_text(encoding="utf-8"))
    for field in fields(kind):
        if not config or "defaults" in config or field.name in config:
            key = field.name if field.name in ("passes", "local_solver") else f"algorithm.{field.name}"
            yield _entry(key, field.default, comments.get(field.name))


def _yaml_of(kind: type[Method]) -> Path:
    return CONF / "algorithm" / f"{name_of(kind)}.yaml"


def data_sets() -> Iterator[str]:
    """Each is described, and credited, by the comment that its file begins with."""
    for path in sorted((CONF / "dataset").glob("*.yaml")):
        config = _read(path)
        if config["name"] == "file":
            continue
        about_it = " ".join(re.findall(r"^# (.*)", path.read_text(encoding="utf-8"), re.MULTILINE))
        if "rows" in config:
            about_it += f" It has {config['rows']:,} rows and {config['features']:,} features."
        else:
            settings = [f"`dataset.{name}={value}`" for name, value in config.items() if not isinstance(value, str)]
            about_it += f" Its settings are {', '.join(settings)}."
        yield f"`{config['name']}`\n: {about_it}"


def figures() -> Iterator[str]:
    for name, entry in catalogue.FIGURES.items():
        title = entry.title.replace(": {subject}", "")
        only_by_name = "" if entry.page.by_default else " It is drawn only when you name it."
        yield f"`{name}`, on `{entry.page.name}.html`\n: **{title}.** {entry.caption}{only_by_name}"


def _read(path: Path) -> dict[str, Any]:
    return yaml.safe_load(path.read_text(encoding="utf-8"))


def _comments(text: str) -> dict[str, str]:
    found = {}
    for setting in _SETTING.finditer(text):
        comment = setting["beside"] or " ".join(re.findall(r"# (.*)", setting["above"]))
        if comment:
            found[setting["name"]] = comment
    return found


def _entry(key: str, default: Any, meaning: str | None) -> str:
    """A setting as one would type it, and what it means."""
    if not meaning:
        raise ExtensionError(f"The setting {key} has no comment, from which the reference could say what it means.")
    value = yaml.safe_dump(default, default_flow_style=True).splitlines()[0]
    return f"`{key}={value}`\n: {meaning}"


class Generated(SphinxDirective):
    """Its first argument names one of the functions above, which gets any other."""

    required_arguments = 1
    optional_arguments = 1
    parts: ClassVar[dict[str, Callable[..., Iterator[str]]]] = {
        part.__name__: part
        for part in (docstring, config_keys, settings_in, curve_columns, methods, data_sets, figures)
    }

    def run(self) -> list[nodes.Node]:
        name, *arguments = self.arguments
        text = "\n\n".join(self.parts[name](*arguments))
        return self.parse_text_to_nodes(text, allow_section_headings=True)


def setup(app: Sphinx) -> None:
    app.add_directive("generated", Generated)
