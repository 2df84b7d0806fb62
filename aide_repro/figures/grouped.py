"""Any sweep, with lines and panels grouped by the keys that the user names."""

import pandas as pd

from aide_repro.checks import one_of
from aide_repro.errors import UserError
from aide_repro.figures.curves import groups, label, panel, seeds_note
from aide_repro.figures.model import Figure

_ALIASES = {"passes": "local_passes", "dataset": "data"}
_IN_THE_TITLE = ("data", "loss", "reg.c", "reg.lam", "nodes")
_USUAL = (*_IN_THE_TITLE, "partition", "algorithm", "local_passes", "local_solver", "backend", "processes")
_MOST_PANELS = 60


def grouped(table: pd.DataFrame, lines: list[str], panels: list[str], x: str) -> Figure:
    """Runs that differ in their seed alone share a line. Any other difference splits the panels or the lines."""
    names = [*table.columns[: table.columns.get_loc("iteration")], *_ALIASES]
    by, across = ([_ALIASES.get(one_of("key", key, names), key) for key in keys] for keys in (lines, panels))
    each = table.drop_duplicates("key")
    others = [name for name in table if name.startswith(("algorithm.", "dataset.", "dirichlet"))]
    for name in (*_USUAL, *others, "iterations", "tol"):
        fixed = [*by, *across, "seed"]
        if name not in fixed and (each.groupby(fixed, dropna=False)[name].nunique(dropna=False) > 1).any():
            (by if panels else across).append(name)

    extra = [name for name in across if name not in _IN_THE_TITLE]
    parts = [part for _, part in groups(table, across)]
    if len(parts) > _MOST_PANELS:
        raise UserError(f"That makes {len(parts)} panels. Move a key to --lines, to have {_MOST_PANELS} or fewer.")
    drawn = [panel(part, by, x, label(extra, part.iloc[0][extra].tolist()), table) for part in parts]
    width = min(table[across[-1]].nunique(dropna=False), 4) if across else 1
    rows = [drawn[start : start + width] for start in range(0, len(drawn), width)]
    return Figure(f"By {', '.join(lines) or 'run'}{seeds_note(table)}", rows)
