"""The paper's "best from a range": a widening log grid, in batches of four, with successive halving.

Each rung halves the grid's spacing around the best value so far and lengthens the trials, up to the run's own
length. On every rung the grid widens until the best value lies inside it. The choice then keeps one grid step
away from any value that fails, because that cliff lies a little elsewhere on each seed.

A setting's place is in octaves from its range's start, upwards on the bold side. The search sees nothing but its
own trials, so its result cannot depend on what else has been run.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from aide_repro.algorithms.method import Range
from aide_repro.experiment.tuning.trial import GRACE, Params, Trial

VERSION = 2  # raise it with any change that alters a choice: tuned results and records are then made anew

HOLDS = 0.7  # the share of the best gain below which a trial has failed
_FINEST = 1 / 8
_SHORT_RUNGS = ((1 / 16, 1), (1 / 8, 1 / 2), (1 / 4, 1 / 4))  # the share of the run's length, and the spacing
_SHORTEST = 8
_COARSE = 1 / 2  # the spacing for the settings that were not scouted
_CAUTION = 1 / 4
_STEEP = 0.9  # within one step of the finest grid, a fall to this share is a cliff
_TIE = 1.01
_WIDEST = 40

Places = dict[str, float]
Ranges = Callable[[Params], dict[str, Range]]  # given the settings that come earlier
Attempt = Callable[[list[Params], int, float], list[Trial]]  # candidates, their length, rounds to beat


class Choice(NamedTuple):
    places: Places
    trial: Trial
    at_edge: list[str]


@dataclass
class Search:
    names: Sequence[str]
    ranges: Ranges
    attempt: Attempt
    left_out: Params  # settings that short trials would misjudge, with the values that switch them off

    def __post_init__(self) -> None:
        self._swings_anyway = not all(known.scout for known in self.ranges({}).values())
        self._at_edge: dict[str, bool] = {}
        self._first = self.names[0]
        self._scouts = not self._swings_anyway and self._first not in self.left_out
        self._failures: list[float] = []  # places of the first setting, on any rung

    def scout(self, length: int, start: float = 0.0) -> Places:
        """The short rungs, which move the first setting alone."""
        places, first = dict.fromkeys(self.names, 0.0), self._first
        scouted = {name: 0.0 for name in self.names if name not in self.left_out} | {first: start}
        for share, spacing in _SHORT_RUNGS if self._scouts else ():
            horizon = min(max(round(share * length), _SHORTEST), length)
            scouted[first] = self._best(self._scan(scouted, first, spacing, horizon), scouted[first])
        return places | scouted

    def choose(self, places: Places, length: int) -> Choice:
        """Far beyond the cliff lie runs that swing, with false peaks among them. From one, it starts anew."""
        choice = self._last_rung(places, length)
        for start in (-4, -8):
            if self._scouts and choice.trial.swings:
                again = self._last_rung(self.scout(length, start), length)
                choice = max(choice, again, key=lambda each: self.rank(each.trial))
        return choice

    def _last_rung(self, places: Places, length: int) -> Choice:
        """At full length. The first setting goes last, and if it moves far all go again."""
        places, first = dict(places), self._first
        for _ in range(3):
            for name in self.names[self._scouts :]:
                # Short trials can overrate the first setting, and beyond its cliff the others' trials are noise.
                careful = places | ({first: places[first] - _CAUTION} if name != first else {})
                places[name] = self._best(self._scan(careful, name, _COARSE, length), places[name])
            before, trials = places[first], self._scan(places, first, _FINEST, length)
            places[first] = self._best(trials, before)
            if len(self.names) == 1 or -_CAUTION <= places[first] - before <= 1:
                break
        places[first] = self._clear_of_failures(trials, places[first])
        return Choice(places, trials[places[first]], [name for name in self.names if self._at_edge[name]])

    def near_failure(self, places: Places) -> bool:
        return any(failure - places[self._first] <= 1 for failure in self._failures)

    def check(self, choice: Choice, horizon: int) -> Choice:
        """One more batch around the choice, for another seed to move it back: by octaves, while nothing is safe."""
        for octaves in (0, 1, 3, 7):
            centre = choice.places[self._first] - octaves
            trials = self._try(choice.places, self._first, [centre + k * _FINEST for k in (-2, -1, 0, 1)], horizon)
            if self._safe(trials[place := self._clear_of_failures(trials, centre)]):
                trial = trials[place] if octaves else choice.trial
                return choice._replace(places=choice.places | {self._first: place}, trial=trial)
        return choice

    def params(self, places: Places) -> Params:
        """To three digits, so that the record is readable and exact."""
        params: Params = {}
        for name, place in places.items():
            known = self.ranges(params)[name]
            params[name] = float(f"{known.start * 2 ** (-place if known.large_is_safe else place):.3g}")
        return {name: params.get(name) or self.left_out[name] for name in self.names}

    def holds(self, trial: Trial, best: Trial, by: str, share: float = HOLDS) -> bool:
        """Whether a trial is as safe as the best, and gains enough of what that does: in `speed` or in `decades`."""
        gain = by if best.fall is None else "fall"
        return self._safe(trial) >= self._safe(best) and getattr(trial, gain) >= share * getattr(best, gain)

    def _scan(self, places: Places, name: str, spacing: float, horizon: int) -> dict[float, Trial]:
        """Trials along one setting, until the best has a near neighbour on either side, or one that is as good."""
        trials: dict[float, Trial] = {}
        origin, stride = places[name], spacing
        batch = [origin + k * spacing for k in (-1, 0, 1, 2)]
        while batch:
            to_beat = min((trial.rounds for trial in trials.values() if trial.status == "converged"), default=math.inf)
            trials |= self._try(places, name, batch, horizon, to_beat)
            best = self._best(trials, origin)
            safer, bolder = _neighbours(trials, best)
            if safer is None or bolder is None:
                side = -stride if safer is None else stride
                outwards = {min(max(best + k * side, -_WIDEST), _WIDEST) for k in (1, 2, 4, 8)}
                batch, stride = sorted(outwards - trials.keys(), key=lambda place: abs(place - best)), 4 * stride
            else:
                peaked = self._beats(trials[best], trials[safer]) and self._beats(trials[best], trials[bolder])
                batch = _between(best, (safer, bolder), spacing) if peaked else []
        if name == self._first:
            self._failures.append(self._cliff(trials, HOLDS))
        # Where the farthest of many strides is still as good as any, the gain has only become too small to follow.
        ends = [trials[end] for end in (min(trials), max(trials)) if abs(end - origin) > 2]
        level = any(not self._beats(trials[best], end) for end in ends)
        self._at_edge[name] = level or None in _neighbours(trials, best)
        return trials

    def _try(
        self, places: Places, name: str, batch: list[float], horizon: int, to_beat: float = math.inf
    ) -> dict[float, Trial]:
        candidates = [self.params(places | {name: place}) for place in batch]
        return dict(zip(batch, self.attempt(candidates, horizon, to_beat), strict=True))

    def _clear_of_failures(self, trials: dict[float, Trial], place: float) -> float:
        """The boldest place, up to this one, that holds together with its bolder neighbour."""
        cliff = self._cliff(trials, _STEEP)
        clear = [p for p in trials if p <= place and p < cliff and _neighbours(trials, p)[1] != cliff]
        return max(clear, default=min(trials))

    def _cliff(self, trials: dict[float, Trial], share: float) -> float:
        """The first place beyond the best that is less safe, or has less than this share of its speed."""
        top = max(trials, key=lambda place: self.rank(trials[place]))
        failed = (
            place for place in trials if place > top and not self.holds(trials[place], trials[top], "speed", share)
        )
        return min(failed, default=math.inf)

    def _best(self, trials: dict[float, Trial], origin: float) -> float:
        """Of the trials that tie for first, the nearest to where the scan began. While none is safe, an open end."""
        top = max(trials.values(), key=self.rank)
        if not self._safe(top) and (open_ends := [end for end in (min(trials), max(trials)) if abs(end) < _WIDEST]):
            return open_ends[0]
        tied = [place for place, trial in trials.items() if not self._beats(top, trial)]
        return min(tied, key=lambda place: (abs(place - origin), place))

    def _beats(self, trial: Trial, other: Trial) -> bool:
        return self.rank(trial) > self.rank(replace(other, speed=max(_TIE * other.speed, other.speed)))

    def rank(self, trial: Trial) -> tuple[float, ...]:
        # Without f*, a small gradient may be a saturated loss, so f itself comes first: to a thousandth of its fall.
        lowness = round(1e3 * math.log(trial.fall)) if trial.fall and 0 < trial.fall < math.inf else -math.inf
        handicap = HOLDS if trial.last_rise > GRACE else 1.0
        return (
            self._safe(trial),
            trial.status != "diverged",
            lowness,
            trial.status == "converged",
            handicap * trial.speed,
        )

    def _safe(self, trial: Trial) -> bool:
        """A dual method is above f(0) for a while whatever its setting, so for it that is only a handicap."""
        if self._swings_anyway:
            return trial.status != "diverged" or trial.whole
        return trial.status != "diverged" and trial.last_rise <= min(GRACE, trial.iterations - 1)


def _neighbours(trials: dict[float, Trial], place: float) -> tuple[float | None, float | None]:
    return max((p for p in trials if p < place), default=None), min((p for p in trials if p > place), default=None)


def _between(best: float, ends: tuple[float, float], spacing: float) -> list[float]:
    """Up to four places of the grid, spread evenly between the best and these ends."""
    gaps = [gap for end in ends if abs(gap := round((end - best) / spacing)) > 1]
    parts = 4 // max(len(gaps), 1) + 1
    offsets = {round(gap * k / parts) for gap in gaps for k in range(1, parts)} - {0, *gaps}
    return [best + offset * spacing for offset in sorted(offsets)]
