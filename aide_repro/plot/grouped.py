"""Any sweep, with lines and panels grouped by the keys that the user names."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from aide_repro.checks import one_of
from aide_repro.errors import UserError
from aide_repro.experiment.naming import FINDINGS, RENAMED
from aide_repro.plot.curves import groups, label, panel, seeds_note, titles
from aide_repro.plot.model import Figure

_ALIASES = RENAMED | {"dataset": "data"}
_IN_THE_TITLE = ("data", "loss", "reg.c", "reg.lam", "nodes")
_MOST_PANELS = 60


def grouped(table: pd.DataFrame, lines: list[str], panels: list[str], x: str, y: str | None = None) -> Figure:
    """Runs that differ in their seed alone share a line. Any other difference splits the panels or the lines.

    The table is an `asked_table`: a tuned value varies from seed to seed, and tells no runs apart.
    """
    y = None if y == "suboptimality" else y  # the default, which knows how far f* can be trusted
    if y:
        y = f"curve.{y}" if f"curve.{y}" in table else y
        table = _having(table, y)
    described = list(table.columns[: table.columns.get_loc("iteration")])
    names = [*described, *(alias for alias, name in _ALIASES.items() if name in table)]
    by, across = ([_ALIASES.get(one_of("key", key, names), key) for key in keys] for keys in (lines, panels))
    each = table.drop_duplicates("key")
    for name in _settings(described):
        if not _varies(each, name, [*by, *across]):
            continue
        if "algorithm" in by and _is_the_methods(name) and not (_varying_methods(each, name).all() and not panels):
            # These are variants of some methods, which belong beside the other methods.
            table = table.assign(**{name: table[name].where(table["algorithm"].map(_varying_methods(each, name)))})
            by.append(name)
        else:
            (by if panels else across).append(name)
    if _varies(each, "key", [*by, *across, "seed"]):  # the same settings, run on other code or other data
        (by if panels else across).append("key")

    extra = [name for name in across if name not in _IN_THE_TITLE]
    if "partition" not in [*by, *across] and (each["partition"] != "random").any():
        extra.append("partition")
    parts, methods = [part for _, part in groups(table, across)], titles(each)
    if len(parts) > _MOST_PANELS:
        raise UserError(f"That makes {len(parts)} panels. Move a key to --lines, to have {_MOST_PANELS} or fewer.")
    drawn = [panel(part, by, x, label(extra, part.iloc[0][extra].tolist(), methods), table, y) for part in parts]
    width = min(table[across[-1]].nunique(dropna=False), 4) if across else 1
    rows = [drawn[start : start + width] for start in range(0, len(drawn), width)]
    return Figure(f"By {', '.join(lines) or 'run'}{seeds_note(table)}", rows)


def relabelled(table: pd.DataFrame, labels: Mapping[str, str]) -> pd.DataFrame:
    """With other titles for some methods and data sets. Each is found by its name or by its present title."""
    methods, sets = titles(table), dict(table[["data", "dataset"]].drop_duplicates().to_numpy().tolist())
    for name in labels:
        one_of("method or data set", name, list(dict.fromkeys([*methods, *methods.values(), *sets.values(), *sets])))
    data = {text: labels.get(text, labels.get(name, text)) for text, name in sets.items()}
    if len(set(data.values())) < len(data):
        raise UserError(f"--label gives two data sets one title. Name them apart: {', '.join(sets)}.")
    titled = {name: labels.get(name, labels.get(text, text)) for name, text in methods.items()}
    return table.assign(title=table["algorithm"].map(titled), data=table["data"].map(data))


def with_log_x(figure: Figure) -> Figure:
    """A logarithmic axis cannot show the start, which costs nothing."""
    if not any(line.x.max() > 0 for row in figure.rows for each in row for line in each.lines):
        raise UserError("No run has spent anything on this axis, so it cannot be logarithmic. Leave out --log-x.")
    return replace(figure, rows=[[replace(each, log_x=True) for each in row] for row in figure.rows])


def _settings(columns: list[str]) -> list[str]:
    """Every setting but the seed. The problem's come first, since the others may follow from them."""
    first = [*_IN_THE_TITLE, "partition", "algorithm", *filter(_is_the_methods, columns)]
    return [name for name in dict.fromkeys([*first, *columns]) if name in columns and name not in {*FINDINGS, "seed"}]


def _is_the_methods(name: str) -> bool:
    return name.startswith("algorithm.") or name in ("local_passes", "local_solver")


def _varies(runs: pd.DataFrame, name: str, fixed: list[str]) -> bool:
    """Whether runs that agree in the `fixed` columns differ in this one."""
    return len(runs.drop_duplicates([*fixed, name])) > (len(runs.drop_duplicates(fixed)) if fixed else 1)


def _varying_methods(runs: pd.DataFrame, name: str) -> pd.Series:
    """For each method, whether its runs differ in this setting."""
    return runs.groupby("algorithm")[name].nunique(dropna=False) > 1


def _having(table: pd.DataFrame, y: str) -> pd.DataFrame:
    """The runs that have this column."""
    columns = [name for name in table.columns[table.columns.get_loc("iteration") :] if table[name].notna().any()]
    if y.startswith("test_") and y not in columns and "test_loss" not in columns:
        raise UserError(f"These runs have no {y}. Run them with dataset.test=FILE or a share such as 0.2.")
    return table[table[one_of("column", y, columns)].notna().groupby(table["key"]).transform("any")]
