"""How to draw any runs. The fields of `View` are the options of `aide-repro plot`.

Runs that differ in their seed alone share a line, which is their median, with their range as a band. Any other
difference in the settings that you asked for makes another panel. But a setting that varies for only some of the
methods makes further lines, and so does the first setting of its own that a single method sweeps. With `--panels`,
any other difference makes a line.

A panel's heading is true of every line under it, and the legend names whatever else the lines differ in. The
exception is a setting such as `step` that two different methods both have, since their values cannot be compared. No
two lines have both the same marker and the same dashes, so they differ in grey too. A column that is positive and
spans three factors of ten gets a logarithmic axis.

With `--to`, a cross at the top marks a value at which some seed did not arrive, and the line has no point there if
half or more did not. A method that lacks the setting gets a broken, level line, and so does a run whose value is a
word, such as `tau=tune`. The x axis is logarithmic if the values span a factor of eight or more.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from aide_repro.checks import as_float, is_none, one_of
from aide_repro.errors import UserError
from aide_repro.experiment.result import RENAMED
from aide_repro.experiment.table import VERSIONS, run_columns, setting_columns
from aide_repro.plot.curves import along, cost_panels, curve_panels, in_rows
from aide_repro.plot.grouping import OBJECTIVE, Comparison, default_lines, split
from aide_repro.plot.model import Figure
from aide_repro.plot.network import network
from aide_repro.plot.wording import AXES, checked_axis, titles, with_formulas

_ALIASES = RENAMED | {"dataset": "data"}
_MOST_PANELS = 60


@dataclass(frozen=True)
class View:
    """Without `to`, it draws the error or the column `y` against the cost `x`.

    With `to`, it draws the cost `y` of reaching that error against the setting `x`. Keys are those of the config.
    """

    lines: Sequence[str] | None = None  # a line for each value of these keys; None chooses them
    panels: Sequence[str] = ()  # a panel for each value of these; by default, for whatever else varies
    x: str = "iteration"
    y: str | None = None
    to: float | None = None
    log_x: bool = False
    where: Sequence[tuple[str, Sequence[str]]] = ()  # only the runs in which each key has one of its values
    labels: Mapping[str, str] = field(default_factory=dict)  # other words for some methods, data sets or settings

    def figure(self, table: pd.DataFrame) -> Figure:
        """From an `asked_table`."""
        for key, values in self.where:
            table = _matching(table, key, values)
        table = _relabelled(table, self.labels)
        setting = _numeric_setting(table, self.x) if self.to else None
        column = None if self.to or self.y == "suboptimality" else self.y  # the default knows how far f* is trusted
        if column:
            column = f"curve.{column}" if f"curve.{column}" in table else column
            table = _having(table, column)
        if "wire_bytes" in (self.x, self.y):  # older results lack it
            table = _having(table, "wire_bytes")
        lines = default_lines(table, setting) if self.lines is None else self.lines
        by, across = ([_column(table, key) for key in keys] for keys in (lines, self.panels))
        if setting in (*by, *across):
            raise UserError(f"{self.x} is on the x axis. Take it out of --lines and --panels.")
        if setting and self.to:
            comparisons = _few(along(table, setting, by, across, more_lines=bool(across)))
            panels = cost_panels(comparisons, setting, checked_axis(self.y or "rounds", "cost"), self.to)
        else:
            comparisons = _few(split(table, by, across, more_lines=bool(across)))
            panels = curve_panels(comparisons, _axis(table, self.x), column)
        if self.log_x and not any(line.x.max() > 0 for panel in panels for line in panel.lines):
            raise UserError("No run has spent anything on this axis, so it cannot be logarithmic. Leave out --log-x.")
        panels = [  # those of one objective share a scale
            replace(panel, log_x=panel.log_x or self.log_x, scale=repr([*map(each.place.get, OBJECTIVE)]))
            for each, panel in zip(comparisons, panels, strict=True)
        ]
        figure = Figure("", in_rows(comparisons, panels, next(reversed(comparisons[0].place), None)))
        return replace(figure, title=f"By {', '.join(lines) or 'run'}{figure.seeds_note}")


def numeric_settings(table: pd.DataFrame) -> list[str]:
    """The columns of the settings that hold a number in some run."""
    runs = table.drop_duplicates("key")
    names = (name for name in setting_columns(table) if name not in VERSIONS.values())
    return [name for name in names if runs[name].map(as_float).notna().any()]


def _few(comparisons: list[Comparison]) -> list[Comparison]:
    if len(comparisons) > _MOST_PANELS:
        raise UserError(f"That makes {len(comparisons)} panels, and {_MOST_PANELS} fit. Use --lines or --where.")
    return comparisons


def _column(table: pd.DataFrame, key: str) -> str:
    """The column of a config's key, or of a run's finding such as `status`."""
    names = [*run_columns(table), *(alias for alias, name in _ALIASES.items() if name in table)]
    if key not in names and (whole := [name for name in names if name.endswith(f".{key}")]):
        raise UserError(f"Unknown key '{key}'. Did you mean '{whole[0]}'?")
    return _ALIASES.get(one_of("key", key, names), key)


def _axis(table: pd.DataFrame, x: str) -> str:
    if x not in AXES and _ALIASES.get(x, x) in numeric_settings(table):
        raise UserError(f"{x} is a setting. To draw a cost against it, add the error to reach, such as --to 1e-6.")
    return checked_axis(x)


def _numeric_setting(table: pd.DataFrame, key: str) -> str:
    runs = table.drop_duplicates("key")
    swept = [name for name in numeric_settings(table) if runs[name].nunique() > 1 and not name.endswith("seed")]
    remedy = f"These runs vary {', '.join(swept)}." if swept else "These runs vary none: sweep one with `run -m`."
    if (key in AXES or network(key)) and key not in RENAMED:
        raise UserError(f"With --to, --x names a numeric setting, and --y the cost. {remedy}")
    if (name := _column(table, key)) not in numeric_settings(table):
        raise UserError(f"{key} is no number in any of these runs, and --x with --to needs one. {remedy}")
    return name


def _matching(table: pd.DataFrame, key: str, values: Sequence[str]) -> pd.DataFrame:
    """A method that lacks the setting stays, as it would under any value of it."""
    name, runs = _column(table, key), table.drop_duplicates("key")

    def is_same(cell: object, value: str) -> bool:
        if isinstance(cell, bool):
            return str(cell).lower() == value.lower()
        return str(cell) == value or as_float(cell) == as_float(value) or (is_none(value) and pd.isna(cell))

    kept = pd.Series(False, runs.index)
    for value in values:
        columns = runs[["data", "dataset"] if name == "data" else [name]].astype(object)
        if not (matches := columns.map(is_same, value=value).any(axis=1)).any():
            present = ", ".join(
                f"{each:g}" if isinstance(each, float) else str(each) for each in columns.iloc[:, -1].dropna().unique()
            )
            raise UserError(f"No run that is left has {key}={value}. Choose from: {present or 'null'}.")
        kept |= matches
    if name.startswith(("algorithm.", "local_")):
        kept |= runs[name].isna().groupby(runs["algorithm"]).transform("all")
    return table[table["key"].isin(runs.loc[kept, "key"])]


def _relabelled(table: pd.DataFrame, labels: Mapping[str, str]) -> pd.DataFrame:
    """A method or data set is found by its name or by its present title, and a setting by its key."""
    methods, sets = titles(table), dict(table[["data", "dataset"]].drop_duplicates().to_numpy().tolist())
    things = dict.fromkeys([*methods, *methods.values(), *sets.values(), *sets])
    keys = {spelling: name for name in setting_columns(table) for spelling in (name.removeprefix("algorithm."), name)}
    keys |= {alias: name for alias, name in RENAMED.items() if name in table}
    labels = {
        one_of("method, data set or key", name, [*things, *keys]): with_formulas(text) for name, text in labels.items()
    }
    data = {text: labels.get(text, labels.get(name, text)) for text, name in sets.items()}
    if len(set(data.values())) < len(data):
        raise UserError(f"--label gives two data sets one title. Name them apart: {', '.join(sets)}.")
    titled = {name: labels.get(name, labels.get(text)) for name, text in methods.items()}
    table = table.assign(title=table["algorithm"].map(titled).fillna(table["title"]), data=table["data"].map(data))
    table.attrs = {keys[name]: text for name, text in labels.items() if name not in things}  # `label` looks there
    return table


def _having(table: pd.DataFrame, y: str) -> pd.DataFrame:
    """The runs that have this column."""
    columns = [name for name in table.columns[list(table.columns).index("iteration") :] if table[name].notna().any()]
    if y.startswith("test_") and y not in columns and "test_loss" not in columns:
        raise UserError(f"These runs have no {y}. Run them with dataset.test=FILE or a share such as 0.2.")
    return table[table[one_of("column", y, columns)].notna().groupby(table["key"]).transform("any")]
