"""Any sweep, with lines and panels grouped by the keys that the user names."""

import pandas as pd

from aide_repro.checks import one_of
from aide_repro.errors import UserError
from aide_repro.figures.curves import groups, label, panel, seeds_note
from aide_repro.figures.model import Figure

_ALIASES = {"passes": "local_passes", "rounds": "max_rounds", "dataset": "data"}
_IN_THE_TITLE = ("data", "loss", "reg.c", "reg.lam", "nodes")
_USUAL = (*_IN_THE_TITLE, "partition", "algorithm", "local_passes", "local_solver", "backend", "processes")
_MOST_PANELS = 60


def grouped(table: pd.DataFrame, lines: list[str], panels: list[str], x: str, y: str | None = None) -> Figure:
    """Runs that differ in their seed alone share a line. Any other difference splits the panels or the lines."""
    y = None if y == "suboptimality" else y  # the default, which knows how far f* can be trusted
    if y:
        table = _having(table, y)
    names = [*table.columns[: table.columns.get_loc("iteration")], *_ALIASES]
    by, across = ([_ALIASES.get(one_of("key", key, names), key) for key in keys] for keys in (lines, panels))
    each = table.drop_duplicates("key")
    others = [name for name in table if name.startswith(("algorithm.", "dataset.", "dirichlet"))]
    for name in (*_USUAL, *others, "iterations", "max_rounds", "tol"):
        fixed = [*by, *across, "seed"]
        if (
            name in each
            and name not in fixed
            and (each.groupby(fixed, dropna=False)[name].nunique(dropna=False) > 1).any()
        ):
            (by if panels else across).append(name)

    extra = [name for name in across if name not in _IN_THE_TITLE]
    parts = [part for _, part in groups(table, across)]
    if len(parts) > _MOST_PANELS:
        raise UserError(f"That makes {len(parts)} panels. Move a key to --lines, to have {_MOST_PANELS} or fewer.")
    drawn = [panel(part, by, x, label(extra, part.iloc[0][extra].tolist()), table, y) for part in parts]
    width = min(table[across[-1]].nunique(dropna=False), 4) if across else 1
    rows = [drawn[start : start + width] for start in range(0, len(drawn), width)]
    return Figure(f"By {', '.join(lines) or 'run'}{seeds_note(table)}", rows)


def _having(table: pd.DataFrame, y: str) -> pd.DataFrame:
    """The runs that have this column."""
    columns = [name for name in table.columns[table.columns.get_loc("iteration") :] if table[name].notna().any()]
    if y.startswith("test_") and "test_loss" not in columns:
        raise UserError(f"These runs have no {y}. Run them with dataset.test=FILE or a share such as 0.2.")
    return table[table[one_of("column", y, columns)].notna().groupby(table["key"]).transform("any")]
