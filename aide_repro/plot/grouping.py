"""What is a panel, a line and a seed. Every plot, table and claim takes that from `split`."""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from aide_repro.experiment.table import setting_columns
from aide_repro.plot import wording

Values = dict[str, Any]  # by the column of a setting; None where a run lacks it

OBJECTIVE = ("data", "loss", "reg.c", "reg.lam")  # runs that differ in these minimise different functions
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
        with_data = not all(line.values.get("data") not in (None, wording.VARIES) for line in self.lines)
        return wording.describe(self.table, "\n".join(filter(None, [self._extras, also])), with_data)

    @property
    def setting(self) -> str:
        """The heading as one line, for a table."""
        return ", ".join(filter(None, [wording.describe(self.table).replace("\n", "; "), self._extras]))

    @property
    def _extras(self) -> str:
        """The part of the heading that names settings other than the data, the loss, λ and K."""
        others = {name: value for name, value in self.values.items() if name not in (*OBJECTIVE, "nodes")}
        return wording.label(others, wording.titles(self.table) if "algorithm" in others else {}, self.table.attrs)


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
    first_rows = table.drop_duplicates("key")
    runs = cast(list[Values], first_rows.astype(object).where(first_rows.notna(), None).to_dict("records"))
    settings = [name for name in _in_order(setting_columns(table)) if name == "partition" or _varies(runs, name, [])]
    by, across, axis = list(lines), list(panels), [along] if along else []
    if not more_lines:
        asked_for = {_family(name) for name in (*by, *axis, *stated)}
        across += [name for name in OBJECTIVE if _family(name) not in asked_for and _varies(runs, name, across)]
    for name in settings:
        if _varies(runs, name, [*by, *across, *axis]):
            in_every_method = all(_varies(own, name, []) for own in _grouped(runs, ["algorithm"]).values())
            is_variant = "algorithm" in by and _is_own(name) and not in_every_method
            (by if more_lines or is_variant else across).append(name)
    if _varies(runs, "key", [*by, *across, *axis, "seed"]):  # such as a recorded search beside a repeated one
        (by if more_lines else across).append("key")

    unnamed = {*stated, *axis} - {*by, *across}
    named = [name for name in dict.fromkeys([*by, *across, *settings]) if name not in unnamed]
    shown = {name: _shown(runs, name, always=name in (*lines, *panels)) for name in named}
    rows, names = table.groupby("key", sort=False).indices, wording.titles(first_rows)
    retitled = {method for (method,), own in _grouped(runs, ["algorithm"]).items() if _varies(own, "title", [])}

    def part(some: list[Values]) -> pd.DataFrame:
        return table.iloc[np.concatenate([rows[run["key"]] for run in some])]

    def common(some: list[Values], name: str) -> Any:
        values = {shown[name](run) for run in some}
        return values.pop() if len(values) == 1 else wording.VARIES

    found = []
    for place, own in _grouped(runs, across).items():
        values = {name: common(own, name) for name in named if name not in by}
        in_labels = [*by, *(name for name, value in values.items() if value == wording.VARIES)]
        drawn = []
        for same in _grouped(own, by).values():
            said = {name: common(same, name) for name in in_labels}
            own_title = {
                run["algorithm"]: run["title"] for run in same if run["algorithm"] in retitled and run["title"]
            }
            drawn.append(Runs(wording.label(said, names | own_title, table.attrs), said, part(same)))
        if "iterations" not in across:  # a run's length shows on its axis and under its tables
            values.pop("iterations", None)
        values = {name: value for name, value in values.items() if value not in (None, wording.VARIES)}
        further = wording.label({key: values.get(key) for key in across if key not in (*panels, "data")}, names)
        subject = " and ".join(dict.fromkeys(run["data"] for run in own)) + (f" ({further})" if further else "")
        found.append(Comparison(dict(zip(across, place, strict=True)), values, drawn, part(own), subject))
    return found


def default_lines(table: pd.DataFrame, besides: str | None = None) -> list[str]:
    """The method. Where there is only one, the first of its settings that varies, `besides` that on the x axis."""
    runs, own = table.drop_duplicates("key"), filter(_is_own, setting_columns(table))
    return [next((name for name in ("algorithm", *own) if name != besides and runs[name].nunique() > 1), "algorithm")]


def seeds(table: pd.DataFrame) -> list[pd.DataFrame]:
    """The runs of one line, each with its curve, in the order of their seeds."""
    keys = table["key"].to_numpy()
    if (keys == keys[0]).all():
        return [table]
    return sorted((run for _, run in table.groupby("key", sort=False)), key=lambda run: run["seed"].iloc[0])


def _shown(runs: list[Values], name: str, always: bool) -> Callable[[Values], Any]:
    """A function that gives a run's value of this setting if that is worth naming, and else None."""
    owner = "algorithm" if name.startswith("algorithm.") else "data" if name.startswith("dataset") else None
    usual = {"partition": {"random"}}.get(name, set())
    notable = {
        scope: always or len(_values(peers, name) | usual) > 1
        for scope, peers in _grouped(runs, [owner] if owner else []).items()
    }
    return lambda run: run.get(name) if notable[(run[owner],) if owner else ()] else None


def _values(runs: Iterable[Values], name: str) -> set[Any]:
    found = {run.get(name) for run in runs}
    return found - {None} if name in _SHARED_BY_METHODS else found  # a method that has no passes differs in no passes


def _varies(runs: list[Values], name: str, fixed: Sequence[str]) -> bool:
    """Whether runs that agree in the `fixed` columns differ in this one."""
    return len(_grouped(runs, [*fixed, name])) > len(_grouped(runs, fixed))


def _grouped(runs: Iterable[Values], names: Sequence[str]) -> dict[tuple[Any, ...], list[Values]]:
    found: dict[tuple[Any, ...], list[Values]] = {}
    for run in runs:
        found.setdefault(tuple(map(run.get, names)), []).append(run)
    return found


def _in_order(settings: list[str]) -> list[str]:
    """Without the seed. The problem's come first, since the others may follow from them."""
    first = [*OBJECTIVE, "nodes", "partition", "algorithm", *filter(_is_own, settings)]
    return [name for name in dict.fromkeys([*first, *settings]) if name in settings and name != "seed"]


def _is_own(name: str) -> bool:
    """Whether it is a setting of the method."""
    return name.startswith("algorithm.") or name in _SHARED_BY_METHODS


def _family(name: str) -> str:
    return "data" if name.startswith("dataset") else name.partition(".")[0]
