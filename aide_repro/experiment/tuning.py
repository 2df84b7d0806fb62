"""The paper's "best from a range", as a search in the logarithm of each setting.

Speed typically climbs with the step up to a cliff. Short trials find the neighbourhood; full-length ones
then widen the range until the best value is inside it, and halve whichever gap could still hide a gain.
The search sees nothing but its own trials, so its result cannot depend on what else has been run.
"""

from collections.abc import Callable

from aide_repro.algorithms.method import Range
from aide_repro.experiment.trial import Judge, Trial

RUNS_PER_SETTING = 6  # refining stops before this cost; widening never does
_WIDEST = 40  # octaves from the start
_FINEST = 1 / 16

Place = tuple[float, ...]  # octaves from each range's start; the safe direction is down
Attempt = Callable[[dict[str, float], int, Trial | None], Trial]  # params, iterations, the trial to beat


def search(ranges: dict[str, Range], attempt: Attempt, iterations: int, judge: Judge) -> Trial:
    origin, scout = (0.0,) * len(ranges), None
    short = max(iterations // 10, 5)
    if short < iterations and all(known.scout for known in ranges.values()):
        scout = _Search(ranges, attempt, judge, short, origin)
        scout.widen(axis=0, stride=1)
        scout.close_in()
    full = _Search(ranges, attempt, judge, iterations, scout.place if scout else origin, scout)
    if scout:
        full.leave_swings()
    full.widen(axis=0, stride=0.5)
    for axis in range(1, len(ranges)):
        full.widen(axis, stride=1)
        full.follow_ridge(axis)
    full.settle()
    for axis in range(1, len(ranges)):
        full.look_afar(axis)
    full.settle()
    return full.best


class _Search:
    def __init__(
        self,
        ranges: dict[str, Range],
        attempt: Attempt,
        judge: Judge,
        horizon: int,
        start: Place,
        scout: "_Search | None" = None,
    ) -> None:
        self.ranges, self.attempt, self.judge, self.horizon = ranges, attempt, judge, horizon
        self.spent: int = scout.spent if scout else 0
        # A short trial that converged would do the same at any length.
        self.trials: dict[Place, Trial] = (
            {place: trial for place, trial in scout.trials.items() if trial.status == "converged"} if scout else {}
        )
        self.place = start
        if start not in self.trials:
            self._try(start, rival=None)

    @property
    def best(self) -> Trial:
        return self.trials[self.place]

    def widen(self, axis: int, stride: float) -> None:
        """Until a worse trial lies on either side of the best."""
        for side in (-1, 1) if axis or self.best.status == "diverged" else (1, -1):
            moves = 0
            while not self._neighbours(axis, side) and abs(self.place[axis]) < _WIDEST:
                self._probe(_moved(self.place, axis, side * stride * 2 ** (moves // 2)))
                moves += 1

    def leave_swings(self) -> None:
        """Beyond the cliff lie swinging runs, with false peaks among them. Go back until one settles."""
        place = self.place
        while self.judge.swings(self.trials[place]) and place[0] > -_WIDEST:
            self._probe(place := _moved(place, 0, -2))

    def close_in(self) -> None:
        """Undo the long strides of widening, to leave an octave between the best and the next bolder trial."""
        while (bolder := self._neighbours(0, 1)) and bolder[0][0] > 1 and self.best.status != "diverged":
            self._probe(_moved(self.place, 0, bolder[0][0] / 2))

    def follow_ridge(self, axis: int) -> None:
        """Move two settings at once: a smaller τ means less momentum, which leaves room for a larger step."""
        while self.affordable() and (place := _moved(_moved(self.place, axis, 1), 0, 0.5)) not in self.trials:
            if not self._probe(place):
                return

    def settle(self) -> None:
        """Moving one setting leaves the others without neighbours, so go round until none moves."""
        settled = None
        while settled != self.place:
            settled = self.place
            for axis in range(len(self.ranges)):
                if self.affordable():
                    self.widen(axis, stride=0.5 if axis else 0.25)
                    self.refine(axis, finest=0.5 if axis else _FINEST)

    def look_afar(self, axis: int) -> None:
        """Next to none of a setting, such as τ, may be best on an easy problem, behind a bump made by chance."""
        far = _moved(self.place, axis, 8)
        for place in (far, _moved(far, 0, -0.25)):
            if self.best.status == "converged" and self.affordable() and place not in self.trials:
                self._probe(place)

    def affordable(self) -> bool:
        budget = RUNS_PER_SETTING * len(self.ranges) * self.horizon
        return self.spent + self.horizon <= budget and self.best.status != "diverged"

    def refine(self, axis: int, finest: float) -> None:
        while self.affordable():
            hope, side = max((self._hope(axis, side, finest), side) for side in (1, -1))
            if not hope > self.judge.worth(self.best):
                return
            self._probe(_moved(self.place, axis, side * self._neighbours(axis, side)[0][0] / 2))

    def _hope(self, axis: int, side: int, finest: float) -> float:
        """The gain in speed that the gap on this side could hide, judged by the slopes around it."""
        near, opposite = self._neighbours(axis, side), self._neighbours(axis, -side)
        if not near or not opposite or near[0][0] <= finest:
            return 0.0
        (gap, beside), speed = near[0], self.judge.speed(self.best)
        steepest = max(abs(speed), 3 / max(self.best.rounds[-1], 1)) * (2**gap - 1)
        if side > 0 and beside < 0.6 * speed:  # the cliff is in this gap
            return steepest
        hopes = [steepest, 1.5 * gap * (speed - opposite[0][1]) / opposite[0][0]]
        if len(near) > 1 and near[1][1] < beside:
            hopes.append(beside + 2 * gap * (beside - near[1][1]) / (near[1][0] - gap) - speed)
        return min(hopes)

    def _neighbours(self, axis: int, side: int) -> list[tuple[float, float]]:
        """(distance, speed) of the trials that differ from the best in this setting alone, nearest first."""
        here, limit = self.place, self.judge.speed(self.best)
        return sorted(
            (side * (place[axis] - here[axis]), min(self.judge.speed(trial), limit))
            for place, trial in self.trials.items()
            if side * (place[axis] - here[axis]) > 0 and _moved(here, axis, place[axis] - here[axis]) == place
        )

    def _probe(self, place: Place) -> bool:
        trial = self._try(place, rival=self.best)
        if self.judge.beats(trial, self.best) or (self.best.status == "diverged" and place < self.place):
            self.place = place
        return self.place == place

    def _try(self, place: Place, rival: Trial | None) -> Trial:
        params = {
            name: known.start * 2 ** (-x if known.large_is_safe else x)
            for (name, known), x in zip(self.ranges.items(), place, strict=True)
        }
        trial = self.trials[place] = self.attempt(params, self.horizon, rival)
        self.spent += len(trial.errors) - 1
        return trial


def _moved(place: Place, axis: int, distance: float) -> Place:
    return (*place[:axis], place[axis] + distance, *place[axis + 1 :])
