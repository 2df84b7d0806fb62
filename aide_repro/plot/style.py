"""The looks of lines. No two in a figure share both their marker and their dashes, so they differ in grey too."""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from aide_repro.algorithms import METHODS, About, about


class Style(NamedTuple):
    """How one line is drawn."""

    colour: str
    marker: str = ""
    dashes: str | tuple[int, tuple[int, ...]] = "-"
    hollow: bool = False

    @property
    def mark(self) -> tuple[str, bool]:
        return self.marker, self.hollow

    def keywords(self, size: float) -> dict[str, Any]:
        """Matplotlib's keywords for a line whose markers look `size` points wide."""
        marker = {"marker": self.marker, "markersize": size * _ENLARGED.get(self.marker, 1), "markeredgewidth": 0.9}
        face = {"markerfacecolor": "white"} if self.hollow else {}
        return {"color": self.colour, "linestyle": self.dashes} | marker | face


def _look(facts: About) -> Style:
    return Style(facts.colour, facts.marker, facts.dashes, facts.hollow)


# Each of our methods states a marker of its own on its class, and keeps that look in every figure.
LOOKS = {name: _look(about(name)) for name in METHODS if about(name).colour}
_ORDERED = ("#440154", "#3B528B", "#21918C", "#5EC962", "#D8B400")  # after viridis, with a darker end
_OTHERS = ("#E7298A", "#1F3FFF", "#00B050", "#6A1B9A", "#FF8C69", "#7A9CC6", "#5C4033")  # no method of ours has these
_MARKS = [(marker, hollow) for hollow in (False, True) for marker in "os^Dv<>P*dp"] + [
    (each, False) for each in "x+12|"
]
DASHES = ("-", "--", ":", "-.", (0, (9, 2)), (0, (5, 1, 1, 1, 1, 1)))
_ENLARGED = {"*": 1.6, "+": 1.6, "x": 1.2, "P": 1.2, "1": 1.8, "2": 1.8, "|": 1.8, "D": 0.9}


def of_methods(names: Sequence[str]) -> list[Style]:
    """A look for each line of a figure, given the name of its method.

    A method that states no look, such as a user's, takes a marker that is free in this figure. A method's variants
    differ in their dashes, and in their markers once those run out.
    """
    own = {name: LOOKS[name] for name in names if name in LOOKS}
    for position, name in enumerate(dict.fromkeys(name for name in names if name not in LOOKS)):
        marker, hollow = _least_used_first(list(own.values()))[0]
        own[name] = Style(_OTHERS[position % len(_OTHERS)], marker, hollow=hollow)
    looks: list[Style] = []
    for name in names:
        usual, taken = own[name], {(look.mark, look.dashes) for look in looks}
        choices = product([usual.mark, *_least_used_first([*own.values(), *looks])], [usual.dashes, *DASHES])
        (marker, hollow), dashes = next((each for each in choices if each not in taken), (usual.mark, usual.dashes))
        looks.append(Style(usual.colour, marker, dashes, hollow))
    return looks


def level(look: Style, position: int) -> Style:
    """The look of a line that is level because it lacks the setting on the x axis. `position` counts such lines.

    It has no points to mark, so its dashes tell it from the others for as long as they last.
    """
    lap, broken = divmod(position, len(DASHES) - 1)
    return look._replace(marker=look.marker if lap else "", dashes=DASHES[1 + broken])


def ordered(position: int, count: int) -> Style:
    """The look of one among `count` values of a setting, from the least to the greatest."""
    place = position * (len(_ORDERED) - 1) / max(count - 1, 1)
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in _ORDERED]).T
    place = round(place) if count <= len(_ORDERED) else place
    colour = bytes(round(np.interp(place, range(len(_ORDERED)), channel)) for channel in channels)
    lap, (marker, hollow) = position // len(_MARKS), _MARKS[position % len(_MARKS)]
    return Style(f"#{colour.hex().upper()}", marker, DASHES[lap % len(DASHES)], hollow)


def _least_used_first(looks: list[Style]) -> list[tuple[str, bool]]:
    return sorted(_MARKS, key=[look.mark for look in looks].count)
