"""Who won in each setting of a study, in words: for the terminal, the study's page and winners.csv.

The rule itself is in plot/contest.py. Notes beside the result say what held a method back, such as divergence, a
search that ended at the edge of its range, or `algorithm.epsilon`. In `winners.csv`, `to` is the accuracy and `next`
the runner-up, and `least` and `most` are the ends of the first method's range.
"""

import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from aide_repro.experiment.naming import notes
from aide_repro.experiment.result import RENAMED, Result
from aide_repro.plot.contest import Contest, Entrant, Standing, contest
from aide_repro.plot.curves import search_of
from aide_repro.plot.grouping import seeds, split
from aide_repro.plot.measures import counted_in, trouble
from aide_repro.plot.tables import aligned, as_csv
from aide_repro.plot.wording import AXES, label, rounded, titles
from aide_repro.solver.driver import BUDGETS

FILE = "winners.csv"
_MOST_SETTINGS = 16  # lines on the screen
_MOST_NOTES = 4


class Row(NamedTuple):
    """The contest of one setting."""

    setting: str
    contest: Contest
    notes: list[str]  # what held its methods back

    @property
    def winner(self) -> str:
        """Such as "AIDE", "tie: AIDE and GD" or "none"."""
        if self.contest.accuracy is None:
            return "none"
        if self.contest.winner:
            return self.contest.winner.label
        return "tie: " + " and ".join(each.label for each in self.contest.level_with_the_first)

    @property
    def first_two(self) -> tuple[Standing, Standing]:
        """The winner and the best of the other methods, or the first two of a tie."""
        if self.contest.winner or self.contest.accuracy is None:
            first = self.contest.winner or self.contest.standings[0]
            return first, self.contest.rivals(first)[0]
        first, second, *_ = self.contest.level_with_the_first
        return first, second

    @property
    def accuracy(self) -> str:
        if self.contest.accuracy is None:
            return ""
        return f"{self.contest.accuracy:.10g}" if self.is_by_objective else f"{self.contest.accuracy:.3g}"

    @property
    def is_by_objective(self) -> bool:
        """Whether its accuracy is a value of f."""
        return all(each.fall is not None for each in self.contest.standings)

    @property
    def runner_up(self) -> str:
        """Such as "GD needs 40, 2.00 times as much"."""
        first, second = self.first_two
        if self.contest.accuracy is None:
            return ""
        if second.diverged:
            return f"{second.label} diverges"
        if second.cost.least == math.inf and self.is_by_objective:
            return f"{second.label} ends at f = {second.final_error:.5g}"
        if second.cost.least == math.inf:
            return f"{second.label} ends at {second.final_error:.1e}"
        if self.contest.winner and first.cost.median and second.cost.median < math.inf:
            return f"{second.label} needs {second.cost}, {second.cost.median / first.cost.median:.2f} times as much"
        return f"{second.label} needs {second.cost}"

    @property
    def searches(self) -> dict[str, str]:
        """The rounds that tuning took, for the first two by their labels."""
        return {each.label: rounded(search_of(each.entrant.table)[1]) or "unknown" for each in self.first_two}


class Winners:
    """The contests of the settings in which an `asked_table` of these results has several methods."""

    def __init__(self, table: pd.DataFrame, results: Sequence[Result]) -> None:
        self._table = table
        self._results = {result.key: result for result in results}
        self.unit = budget_units(table)[0]
        comparisons = [each for each in split(table, ["algorithm"]) if each.table["algorithm"].nunique() > 1]
        places = pd.DataFrame([each.place for each in comparisons])
        differing = [key for key in places if places[key].nunique(dropna=False) > 1]
        self.rows = []
        for each in comparisons:
            setting = label({key: each.place[key] for key in differing}, titles(table)) or each.name
            entrants = [Entrant(line.label, line.values["algorithm"], line.table) for line in each.lines]
            outcome = contest(entrants, self.unit)
            held_back = [note for standing in outcome.standings for note in self._setbacks(standing.entrant)]
            self.rows.append(Row(setting, outcome, held_back))

    @property
    def shown(self) -> pd.DataFrame:
        """The table for a reader."""
        return pd.DataFrame(
            {
                "setting": row.setting,
                "winner": row.winner,
                "accuracy": f"f ≤ {row.accuracy}" if row.accuracy and row.is_by_objective else row.accuracy,
                f"its {self.unit}": str(row.first_two[0].cost) if row.accuracy else "",
                "runner-up": row.runner_up,
                "rounds spent on tuning": "; ".join(f"{name}: {spent}" for name, spent in row.searches.items()),
                "notes": " ".join(row.notes),
            }
            for row in self.rows
        )

    @property
    def cautions(self) -> list[str]:
        """What a reader must know of the comparison as a whole."""
        table = self._table
        if table["algorithm"].nunique() == 1:
            return []
        found = []
        if any(row.contest.accuracy is None for row in self.rows):
            found.append("Where the winner is none, every method diverged or ended no better than it began.")
        if table.reindex(columns=[RENAMED[name] for name in BUDGETS]).isna().all(axis=1).any():
            found.append(
                "The methods were run and tuned for a number of iterations, which cost some of them more than others. "
                "Set rounds or bytes_up to give all the same budget."
            )
        if measure := counted_in(table):
            found.append(f"Where there is no f*, the accuracy is that of {measure}.")
        if "score_every" in table and (table["score_every"] > 1).any():
            found.append("With score_every, a cost is known only as a range. score_every=1 may decide a tie.")
        if "w0" in table and table["w0"].notna().any():
            starts = ", ".join(map(str, table["w0"].dropna().unique()))
            found.append(f"Runs started from w0={starts}, and their costs leave out what those weights took.")
        return found

    def write(self, folder: Path) -> None:
        """Write winners.csv, or remove an earlier sweep's if this one has no contest."""
        if not self.rows:
            (folder / FILE).unlink(missing_ok=True)
            return
        # Users' programs read these columns by name, so they keep the names of the first release that wrote them.
        table = pd.DataFrame(
            {
                "setting": row.setting,
                "winner": row.winner,
                "to": row.accuracy,
                self.unit: rounded(row.first_two[0].cost.median),
                "next": row.runner_up,
                "their searches' rounds": " and ".join(row.searches.values()),
                "least": rounded(row.first_two[0].cost.least),
                "most": rounded(row.first_two[0].cost.most),
                "notes": " ".join(row.notes),
            }
            for row in self.rows
        )
        (folder / FILE).write_text(as_csv(table), encoding="utf-8")

    def in_words(self, folder: Path) -> str:
        """For the terminal. What does not fit a screen is in the file that was written into `folder`."""
        if not self.rows:
            return ""
        lines = [
            f"The winner in each setting, by {AXES[self.unit]} to the best accuracy that a method ends at:",
            aligned(self.shown.drop(columns="notes").head(_MOST_SETTINGS)),
        ]
        if len(self.rows) > 2:
            is_tie = [row.contest.accuracy and not row.contest.winner for row in self.rows]
            wins = Counter("ties" if tie else row.winner for row, tie in zip(self.rows, is_tie, strict=True))
            tally = ", ".join(f"{name} {count}" for name, count in wins.most_common())
            lines.append(f"In all {len(self.rows)} settings: {tally}. They are in {folder / FILE}")
        setbacks = self._setbacks_by_setting()
        lines += setbacks[:_MOST_NOTES]
        if len(setbacks) > _MOST_NOTES:
            lines.append(f"More notes are in {folder / FILE}")
        return "\n".join(lines + [f"Note: {caution}" for caution in self.cautions])

    def _setbacks(self, entrant: Entrant) -> list[str]:
        """What held it back, as one note or none."""
        runs = seeds(entrant.table)
        found = [f"It {words}." for words in map(trouble, runs) if words]
        for run in runs:
            found += notes(self._results[run["key"].iloc[0]])
        return [f"{entrant.label}: {' '.join(dict.fromkeys(found))}"] if found else []

    def _setbacks_by_setting(self) -> list[str]:
        """Each once, with the settings in which it applies unless those are all."""
        settings: dict[str, list[str]] = {}
        for row in self.rows:
            for note in row.notes:
                settings.setdefault(note, []).append(row.setting)
        lines = []
        for note, own in settings.items():
            if len(own) == len(self.rows):
                lines.append(f"Note: {note}")
            elif len(own) == 1:
                lines.append(f"Note on {own[0]}: {note}")
            else:
                lines.append(f"Note on {len(own)} settings: {note}")
        return lines


def budget_units(table: pd.DataFrame) -> list[str]:
    """The costs that the tuner counted: each run's first budget, or else its rounds. The commonest comes first."""
    limits = table.drop_duplicates("key").reindex(columns=[RENAMED[name] for name in BUDGETS]).notna().to_numpy()
    counts = Counter(BUDGETS[row.argmax()] if row.any() else "rounds" for row in limits)
    return sorted(counts, key=lambda unit: (-counts[unit], BUDGETS.index(unit)))
