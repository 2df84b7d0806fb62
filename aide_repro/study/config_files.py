"""How Hydra reads a YAML file for us: as editors save it, within limits, and with the line of any mistake.

A file may be in UTF-8 or UTF-16, with any line ends. A tab, a repeated key or a name that ends in `.yml` is refused.
Lists and blocks may lie 20 levels deep, here and on the command line, and a file may have 50,000 keys and values
with each alias written out. A sweep may have 100,000 jobs, times `--seeds`, and a method's lists 10,000
combinations.
"""

import codecs
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import yaml
from hydra._internal.core_plugins import file_config_source
from hydra._internal.sources_registry import SourcesRegistry
from hydra.plugins.config_source import ConfigResult
from omegaconf import OmegaConf
from omegaconf._utils import get_yaml_loader

from aide_repro.errors import UserError
from aide_repro.study.study_file import checked_study

MOST_LEVELS = 20  # of lists and blocks inside each other
MOST_ITEMS = 50_000  # the keys and values in a file, with each alias written out

_TEXT = "tag:yaml.org,2002:str"
_USERS_WORDS = ("title", "label", "positive", "clients", "drop", "gaps")  # here yes and no are words, not switches


class FileConfigSource(file_config_source.FileConfigSource):
    """Hydra lets a source stand in for its own only if it has the same name."""

    def load_config(self, config_path: str) -> ConfigResult:
        file = Path(self.path, self._normalize_file_name(config_path))
        if not file.is_file():
            return super().load_config(config_path)
        text = _decoded(file)
        content, lines = _parsed(file, text)
        package = _package(text)
        if config_path.startswith("sweeps/"):
            content, package = checked_study(file, content, lines), package or "_global_"
            if package != "_global_":
                raise UserError(f"{file} names the package {package}. A study needs this line: # @package _global_")
        config = OmegaConf.create(content)
        if config_path.startswith("algorithm/") and _leaves_out_settings(file, content):
            OmegaConf.set_struct(config, False)  # Hydra then takes any algorithm.NAME, and the class checks it
        return ConfigResult(self.provider, f"file://{self.path}", config, {"package": package})

    def is_config(self, config_path: str) -> bool:
        if super().is_config(config_path):
            return True
        wanted = Path(self.path, self._normalize_file_name(config_path.removesuffix(".yml")))
        for file in wanted.parent.glob("*") if "/" in config_path else ():
            if file != wanted and re.fullmatch(re.escape(wanted.stem) + r"(?i:\.ya?ml(\.txt)?)", file.name):
                raise UserError(f"Hydra reads only files whose names end in .yaml. Rename {file} to {wanted.name}.")
        return False


def read_configs_our_way() -> None:
    """From now on Hydra reads files through the class above. Its launchers pass that on to their processes."""
    SourcesRegistry.instance().types["file"] = FileConfigSource


def _leaves_out_settings(file: Path, content: dict[Any, Any]) -> bool:
    """Whether this is the YAML of a user's method, whose class has settings that it does not list."""
    if not content.get("file"):
        return False
    from aide_repro.experiment.chosen_method import find_file
    from aide_repro.user_files import load_method

    try:
        kind, _ = load_method(find_file(Path(str(content["file"])).expanduser(), [file.parents[1]]))
    except UserError:  # the run reports it, unless an override names another file
        return False
    return not kind.__dataclass_fields__.keys() <= content.keys()


def _decoded(file: Path) -> str:
    data = file.read_bytes()
    try:
        return data.decode("utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise UserError(f"{file}, line {line}, is not UTF-8. Save the file in that encoding.") from error


def _package(text: str) -> str | None:
    """What a line `# @package NAME` above the content says. Hydra would miss it below any other comment."""
    for line in map(str.strip, text.splitlines()):
        if match := re.match(r"(?:---\s*)?#+\s*@package\s+(\S+)", line, re.IGNORECASE):
            return match[1]
        if line and not line.startswith(("#", "---", "%")):
            break
    return None


@cache
def _parsed(file: Path, text: str) -> tuple[dict[Any, Any], dict[tuple[str, ...], int]]:
    """The file's content, and the line of each key, by the keys that lead to it."""
    if blank := re.search(r"^[ -]*(?:[\w.+]+: *)?([^\S \t\r\n]|\u200b)", text, re.MULTILINE):
        line = text.count("\n", 0, blank.start()) + 1
        raise UserError(f"{file}, line {line}, has the invisible character {blank[1]!a}. Use a plain space.")
    try:
        _refuse_excess(file, text)
        loader = get_yaml_loader()(text)
        if (root := loader.get_single_node()) is None or root.tag.endswith(":null"):
            return {}, {}
        if not isinstance(root, yaml.MappingNode):
            raise UserError(f"{file} must consist of `key: value` lines, with a space after each colon.")
        nodes = list(_nodes(root, ()))
        for keys, _, node in nodes:
            if isinstance(node, yaml.ScalarNode) and _is_misread(keys[-1], node):
                node.tag = _TEXT
        return loader.construct_document(root), {keys: line for keys, line, _ in reversed(nodes)}
    except yaml.YAMLError as error:
        raise _explained(file, text, error) from error


def _nodes(node: yaml.Node, keys: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], int, yaml.Node]]:
    """All that lies inside a node, each with the keys that lead to it and its line."""
    for item in node.value if isinstance(node, yaml.CollectionNode) else ():
        first, child = item if isinstance(item, tuple) else (item, item)
        path = keys if first is child else (*keys, str(first.value))
        yield path, first.start_mark.line + 1, child
        yield from _nodes(child, path)


def _is_misread(key: str, node: yaml.ScalarNode) -> bool:
    """YAML takes 010 for 8, 1:30 for 90, and a label `no` for false. On the command line these stay as they are."""
    if node.tag.endswith(":bool"):
        return key.rpartition(".")[2] in _USERS_WORDS and node.value.lower() not in ("true", "false")
    return node.tag.endswith((":int", ":float")) and bool(re.fullmatch(r"[-+]?0[\d_]+|.*:.*", node.value))


def _refuse_excess(file: Path, text: str) -> None:
    """Measures the file as it would be with its aliases written out, and builds nothing."""
    items, anchors = 0, dict[str | None, tuple[int, int]]()  # an anchor's items, and its levels
    unclosed: list[tuple[str | None, int]] = []  # each list's or block's anchor, and the items before it
    deepest = [0]  # the level that the file, and each of those, has reached
    for event in yaml.parse(text, yaml.SafeLoader):
        if isinstance(event, yaml.CollectionStartEvent):
            unclosed.append((event.anchor, items))
            deepest.append(len(unclosed))
            items += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            (anchor, before), reached = unclosed.pop(), deepest.pop()
            anchors[anchor], deepest[-1] = (items - before, reached - len(unclosed)), max(deepest[-1], reached)
        elif isinstance(event, yaml.AliasEvent):
            is_endless = any(anchor == event.anchor for anchor, _ in unclosed)
            size, levels = (1, MOST_LEVELS) if is_endless else anchors.get(event.anchor, (1, 0))
            items, deepest[-1] = items + size, max(deepest[-1], len(unclosed) + levels)
        elif isinstance(event, yaml.ScalarEvent):
            items += 1
        if deepest[-1] > MOST_LEVELS or items > MOST_ITEMS:
            excess = f"{MOST_ITEMS:,} keys and values" if items > MOST_ITEMS else f"{MOST_LEVELS} levels of nesting"
            raise UserError(
                f"{file}, line {event.start_mark.line + 1}, passes the limit of {excess}, "
                "counted with each alias written out. Simplify the file."
            )


def _explained(file: Path, text: str, error: yaml.YAMLError) -> UserError:
    if not isinstance(error, yaml.MarkedYAMLError) or not error.problem_mark:
        return UserError(f"{file} is not valid YAML: {str(error).splitlines()[0]}. Save it as plain text in UTF-8.")
    mark = error.problem_mark
    if text[mark.index : mark.index + 1] == "\t":
        return UserError(f"{file}, line {mark.line + 1}, has a tab, which YAML forbids. Use spaces.")
    start = error.context_mark
    since = f" ({error.context}, from line {start.line + 1})" if start and start.line != mark.line else ""
    return UserError(
        f"{file}, line {mark.line + 1}, is not valid YAML: {error.problem}{since}. "
        "Check the indents, brackets and quotes there, and that each key stands once, with a colon and a space."
    )
