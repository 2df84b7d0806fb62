"""Whether a run has diverged, judged by the values of f that were scored.

The answer should depend neither on `score_every` nor on `w0`. So the end of a run is its last quarter by iterations,
however few of them were scored, and a run from given weights is held to the same bar as one from 0.

A run has diverged when f explodes, or ends far above its start. It has also diverged when f swings in the last
quarter of the run, and lies above its start on average or far above it once. Only scored iterations can show such
swings. A stored result that another rule judged is judged again when it is read, and its file is not changed.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

VERSION = 2  # of this rule. Stored results of an earlier one are judged again when they are read
_EXPLOSION = 1e6  # times the size of f at the start
_ROUNDING = 1e-12  # likewise
_FEWEST = 2  # iterates in the last quarter, without which a run is too short to tell
_CONVINCING = 6  # scored iterates that fall one after another; fewer may do so by chance


class Bar(NamedTuple):
    """The value of f at a start, which a healthy run ends below."""

    objective: float
    size: float  # |f| plus the error there. A run that is this much above the bar is far above it

    @classmethod
    def at(cls, objective: float, error: float) -> "Bar":
        return cls(objective, abs(objective) + error)

    def has_exploded(self, objective: float) -> bool:
        """A value that is not a number has, too."""
        return not objective - self.objective <= _EXPLOSION * self.size

    def is_swung_above(self, late: Sequence[float]) -> bool:
        """Whether these values go up and down, and lie above it on average or far above it once.

        Bounded gradients make a run swing rather than explode. The path of the swings is chaotic; their level is not.
        """
        rises = [objective - self.objective for objective in late]
        if all(after < before for before, after in pairwise(rises)):  # on its way back, or too short to tell
            return False
        return sum(rises) > _ROUNDING * self.size or max(rises) > self.size


def ends_diverged(objectives: Mapping[int, float], bar: Bar) -> bool:
    """`objectives` has f by the iteration, for those that were scored. The last one always is."""
    last = max(objectives)
    quarter = (last + 1) // 4
    if quarter < _FEWEST:
        return False
    rise = objectives[last] - bar.objective
    if rise > bar.size:
        return True
    late = [objective for iteration, objective in objectives.items() if iteration > last - quarter]
    could_show_its_way_back = len(late) >= min(quarter, _CONVINCING)
    if rise > _ROUNDING * bar.size and not could_show_its_way_back:
        return True
    return bar.is_swung_above(late)
