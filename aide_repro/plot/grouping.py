"""Which runs form a panel, and which a line. Every plot, table and claim takes that from `split`.

`split` works in two steps. `_keys` finds the settings that tell panels apart and those that tell lines apart, so that
the runs of a line differ in their seed alone. `_Namer` then finds the words for each panel and line.
"""

from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from aide_repro.experiment.table import setting_columns
from aide_repro.plot import wording
from aide_repro.solver.option_fields import Decides
from aide_repro.solver.options import OPTIONS

Values = dict[str, Any]  # one run's settings, by their columns; None where it lacks one

# Runs that differ in these minimise different functions.
OBJECTIVE = ("data", *(each.key for each in OPTIONS if each.decides is Decides.OBJECTIVE))
_DESCRIBED = ("data", "loss", "reg.c", "reg.lam", "nodes")  # `wording.describe` has words of its own for these
_SHARED_BY_METHODS = ("local_passes", "local_solver")  # the other settings of two methods cannot be compared


class Runs(NamedTuple):
    """One line: runs that differ in their seed alone."""

    label: str
    values: Values  # the settings that the label names
    table: pd.DataFrame


class Comparison(NamedTuple):
    """One panel: lines that may be set beside each other."""

    place: Values  # the settings by which the panels were split
    values: Values  # those, and the others in which it differs from other panels: all are true of every line
    lines: list[Runs]
    table: pd.DataFrame
    name: str  # for sentences: its data, and the settings in which it differs from panels beyond the caller's keys

    def heading(self, also: str = "") -> str:
        """Its settings, the words `also`, its data, and the loss, λ and K where all its lines share them."""
        labels_name_the_data = all(line.values.get("data") not in (None, wording.VARIES) for line in self.lines)
        first_lines = "\n".join(filter(None, [self._extras, also]))
        return wording.describe(self.table, first_lines, with_data=not labels_name_the_data)

    @property
    def setting(self) -> str:
        """The heading as one line, for a table."""
        problem = wording.describe(self.table).replace("\n", "; ")
        return ", ".join(filter(None, [problem, self._extras]))

    @property
    def _extras(self) -> str:
        """The part of the heading that names settings other than the data, the loss, λ and K."""
        others = {name: value for name, value in self.values.items() if name not in _DESCRIBED}
        methods = wording.titles(self.table) if "algorithm" in others else {}
        return wording.label(others, methods, self.table.attrs)


class _Keys(NamedTuple):
    """The columns by which runs are sorted."""

    lines: list[str]
    panels: list[str]


def split(
    table: pd.DataFrame,
    lines: Sequence[str],
    panels: Sequence[str] = (),
    *,
    more_lines: bool = False,
    along: str | None = None,
    stated: Collection[str] = (),
) -> list[Comparison]:
    """Sort the runs of an `asked_table` into panels and lines, in the order in which they were run.

    There is a line for each value of the columns `lines`, and a panel for each value of `panels`. Any other difference
    but the seed makes more panels, or with `more_lines` more lines. Variants of some methods are always lines, beside
    the other methods. A difference that merely goes along with those keys is named in the heading or the label,
    unless the caller has `stated` it. Within a line, runs may also differ in the column `along`, which is its x axis.
    """
    runs = _runs(table)
    axis = [along] if along else []
    # The partition is always a candidate, since one that is not random is worth naming even if all runs share it.
    settings = [name for name in _in_order(setting_columns(table)) if name == "partition" or _varies(runs, name)]
    asked = _Keys(list(lines), list(panels))
    keys = _keys(runs, settings, asked, axis, stated, more_lines)

    named = [*keys.lines, *keys.panels]
    named += [name for name in settings if name not in (*named, *stated, *axis)]
    namer = _Namer(table, runs, keys, named, asked)
    return [namer.comparison(place, own) for place, own in _grouped(runs, keys.panels).items()]


def default_lines(table: pd.DataFrame, besides: str | None = None) -> list[str]:
    """The method. Where there is only one, the first of its settings that varies, `besides` that on the x axis."""
    runs = table.drop_duplicates("key")
    for name in ["algorithm", *filter(_belongs_to_method, setting_columns(table))]:
        if name != besides and runs[name].nunique() > 1:
            return [name]
    return ["algorithm"]


def seeds(table: pd.DataFrame) -> list[pd.DataFrame]:
    """The runs of one line, each with its curve, in the order of their seeds."""
    keys = table["key"].to_numpy()
    if (keys == keys[0]).all():
        return [table]
    runs = [run for _, run in table.groupby("key", sort=False)]
    return sorted(runs, key=lambda run: run["seed"].iloc[0])


def _keys(
    runs: list[Values], settings: list[str], asked: _Keys, axis: list[str], stated: Collection[str], more_lines: bool
) -> _Keys:
    """The keys that were `asked` for, and as many of the `settings` as it takes to tell all runs but seeds apart."""
    lines = list(asked.lines)
    panels = list(asked.panels)

    # Runs on different functions get panels of their own, unless the caller means to compare those.
    if not more_lines:
        meant = {_family(name) for name in (*lines, *axis, *stated)}
        for name in OBJECTIVE:
            if _family(name) not in meant and _varies(runs, name, within=asked.panels):
                panels.append(name)

    for name in settings:
        if not _varies(runs, name, within=[*lines, *panels, *axis]):
            continue
        if more_lines or ("algorithm" in lines and _makes_variants(runs, name)):
            lines.append(name)
        else:
            panels.append(name)

    # Runs may differ in no setting at all, as a recorded search does from a repeated one.
    if _varies(runs, "key", within=[*lines, *panels, *axis, "seed"]):
        if more_lines:
            lines.append("key")
        else:
            panels.append("key")
    return _Keys(lines, panels)


class _Namer:
    """Makes the panels and lines of one table, with their words. It may mention the settings that are `named`."""

    def __init__(self, table: pd.DataFrame, runs: list[Values], keys: _Keys, named: list[str], asked: _Keys) -> None:
        self._table = table
        self._keys = keys
        self._asked = asked
        self._named = list(dict.fromkeys(named))
        self._rows = table.groupby("key", sort=False).indices
        self._titles = wording.titles(table.drop_duplicates("key"))
        self._notable = {name: _notable_in(runs, name) for name in self._named}
        by_method = _grouped(runs, ["algorithm"])
        self._with_several_titles = {method for (method,), own in by_method.items() if _varies(own, "title")}

    def comparison(self, place: tuple[Any, ...], runs: list[Values]) -> Comparison:
        """The panel of these runs, whose values of the panels' keys are `place`."""
        values = {name: self._common(runs, name) for name in self._named if name not in self._keys.lines}
        varying = [name for name, value in values.items() if value == wording.VARIES]
        in_labels = [*self._keys.lines, *varying]
        lines = [self._line(own, in_labels) for own in _grouped(runs, self._keys.lines).values()]

        in_heading = {name: value for name, value in values.items() if value not in (None, wording.VARIES)}
        if "iterations" not in self._keys.panels:  # a run's length shows on its axis and under its tables
            in_heading.pop("iterations", None)
        return Comparison(
            place=dict(zip(self._keys.panels, place, strict=True)),
            values=in_heading,
            lines=lines,
            table=self._rows_of(runs),
            name=self._name(runs, in_heading),
        )

    def _line(self, runs: list[Values], in_label: list[str]) -> Runs:
        values = {name: self._common(runs, name) for name in in_label}
        titles = dict(self._titles)
        for run in runs:
            if run["algorithm"] in self._with_several_titles and run["title"]:
                titles[run["algorithm"]] = run["title"]
        return Runs(wording.label(values, titles, self._table.attrs), values, self._rows_of(runs))

    def _name(self, runs: list[Values], in_heading: Values) -> str:
        """Such as "rcv1 (K = 8)": the data, and the keys of the panels that the caller did not ask for."""
        data = " and ".join(dict.fromkeys(run["data"] for run in runs))
        added = [name for name in self._keys.panels if name not in (*self._asked.panels, "data")]
        further = wording.label({name: in_heading.get(name) for name in added}, self._titles)
        return f"{data} ({further})" if further else data

    def _common(self, runs: list[Values], name: str) -> Any:
        """The value that these runs share: None if it is not worth naming, and `VARIES` if they share none."""
        was_asked_for = name in self._asked.lines or name in self._asked.panels
        values = set()
        for run in runs:
            is_shown = was_asked_for or run["key"] in self._notable[name]
            values.add(run.get(name) if is_shown else None)
        return values.pop() if len(values) == 1 else wording.VARIES

    def _rows_of(self, runs: list[Values]) -> pd.DataFrame:
        return self._table.iloc[np.concatenate([self._rows[run["key"]] for run in runs])]


def _runs(table: pd.DataFrame) -> list[Values]:
    first_rows = table.drop_duplicates("key")
    with_none = first_rows.astype(object).where(first_rows.notna(), None)
    return cast(list[Values], with_none.to_dict("records"))


def _notable_in(runs: list[Values], name: str) -> set[str]:
    """The keys of the runs whose value of this setting is worth naming, since a comparable run has another.

    A method's setting is comparable within that method alone, and a data set's within that data set.
    """
    if name.startswith("algorithm."):
        owner = ["algorithm"]
    elif name.startswith("dataset"):
        owner = ["data"]
    else:
        owner = []
    notable: set[str] = set()
    for peers in _grouped(runs, owner).values():
        values = {run.get(name) for run in peers}
        if name in _SHARED_BY_METHODS:
            values.discard(None)  # a method that has no passes does not differ in them
        if name == "partition":
            values.add("random")  # which a reader would assume
        if len(values) > 1:
            notable.update(run["key"] for run in peers)
    return notable


def _makes_variants(runs: list[Values], name: str) -> bool:
    """Whether it is a setting of the methods that only some of them vary."""
    by_method = _grouped(runs, ["algorithm"]).values()
    return _belongs_to_method(name) and not all(_varies(own, name) for own in by_method)


def _varies(runs: list[Values], name: str, within: Sequence[str] = ()) -> bool:
    """Whether some runs that agree in the columns `within` differ in this one."""
    return len(_grouped(runs, [*within, name])) > len(_grouped(runs, within))


def _grouped(runs: Iterable[Values], names: Sequence[str]) -> dict[tuple[Any, ...], list[Values]]:
    """The runs, by their values in these columns."""
    groups: dict[tuple[Any, ...], list[Values]] = {}
    for run in runs:
        values = tuple(map(run.get, names))
        groups.setdefault(values, []).append(run)
    return groups


def _in_order(settings: list[str]) -> list[str]:
    """Without the seed. The problem's come first, since the others may follow from them."""
    first = [*OBJECTIVE, "nodes", "partition", "algorithm", *filter(_belongs_to_method, settings)]
    ordered = dict.fromkeys([*first, *settings])
    return [name for name in ordered if name in settings and name != "seed"]


def _belongs_to_method(name: str) -> bool:
    return name.startswith("algorithm.") or name in _SHARED_BY_METHODS


def _family(name: str) -> str:
    """Such as "reg" for both reg.c and reg.lam."""
    return "data" if name.startswith("dataset") else name.partition(".")[0]
