"""The search for the fastest values of a method's settings.

A *trial* is a run with candidate values. An *octave* is a factor of two in a setting, and a setting's *place* is its
distance in octaves from where its search starts. Places above 0 are bolder, such as a larger step, and those below
are *safer*. A run *swings* if, in its second half, the error rises in more than a fifth of the iterations, and
either rises threefold or hardly falls overall. The *first setting* is the first tuned one that the method declares.

1. A trial's *speed* is the factors of ten that its error falls for each round. The fall is measured down to `tol` if
   the trial gets there, and otherwise to the worst error in its last quarter.
2. Trials have the run's own seed, split and length. They stop early if they diverge, or have spent a tenth more than
   a trial that converged.
3. Each setting in turn moves along a wide grid, spaced 1.5 octaves apart, and then a fine one, spaced a quarter
   octave. Four values are tried at a time, until neither neighbour of the best is 1% faster. The fine grids are
   repeated while any setting after the first still moves by more than a quarter octave.
4. While the best trial and the safest both swing or gain nothing, the grid grows on the safe side. For a method that
   swings whatever its setting, as CoCoA+ and FedAvg can, this applies on the wide grid alone.
5. The winner, and three values of the first setting that are 1/8, 1/4 and 1/2 of an octave safer, then all run on
   the run's own seed and on two others. Each of the four scores the slowest of its three trials, and the choice is
   the safest that scores within 5% of the best. If the safest is more than 1% ahead, this step is repeated from
   there.

Only the first setting's wide grid is cut to 250 iterations, and it is repeated at full length if the trial at the
starting value swings or gains nothing. Nothing is tried that is safer than a value which theory shows to be safe,
such as CoCoA+'s `sigma` at the number of nodes: a far larger one is steady only because it barely moves.

The other seeds of step 5 are over a million away from the run's, so that you are unlikely to use them. The search
sees nothing but its own trials, so its result cannot depend on what else has been run.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from aide_repro.kernels.lanes import LANES
from aide_repro.solver.trial import Params, Trial

VERSION = 4  # raise it with any change that alters a choice: tuned results and records are then made anew

_WIDE, _FINE = 3 / 2, 1 / 4  # octaves between the values that are tried
_SAFER = (0, 1 / 8, 1 / 4, 1 / 2)  # octaves back from the winner, for the check on other seeds
_REACH = 27  # steps of a grid on either side of its middle: a factor of 10¹² on the wide one
_TIE, _GOOD_ENOUGH = 0.99, 0.95  # shares of the best speed

Places = dict[str, float]


class Trials:
    """The trials on one seed. `attempt` runs a batch, given those so far, and no values are run twice."""

    def __init__(self, attempt: Callable[[list[Params], list[Trial]], list[Trial]]) -> None:
        self._attempt, self._done = attempt, dict[str, Trial]()

    def run(self, candidates: Sequence[Params]) -> list[Trial]:
        new = list({repr(params): params for params in candidates if not self.of(params)}.values())
        for start in range(0, len(new), LANES):
            batch = new[start : start + LANES]
            self._done |= zip(map(repr, batch), self._attempt(batch, self.all()), strict=True)
        return [self._done[repr(params)] for params in candidates]

    def of(self, params: Params) -> Trial | None:
        return self._done.get(repr(params))

    def all(self) -> list[Trial]:
        return list(self._done.values())


@dataclass
class Search:
    """One search, for the settings `names`: `climb` finds the fastest values, and `check` makes them safe."""

    names: Sequence[str]
    values: Callable[[Places], Params]  # the settings' values at these places
    trials: Trials  # on the run's own seed
    short_trials: Trials  # the same, but cut short if the run is long

    def __post_init__(self) -> None:
        self.places: Places = dict.fromkeys(self.names, 0.0)  # of the best values so far

    def climb(self) -> Trial:
        """Move one setting at a time, on a wide grid and then on a fine one. Returns the winner's trial."""
        moves, can_be_steady = [], True
        for name in self.names:
            # Short trials would misjudge a later setting such as AIDE's τ, which loses early and wins late.
            wide = self.short_trials if name == self.names[0] else self.trials
            start = dict(self.places)
            octaves = self._move(name, _WIDE, wide, can_be_steady)
            # They also misjudge a method that has not settled even at its starting value, as a dual method may not.
            if wide is not self.trials and wide.run([self.values(start)])[0].unsteady:
                self.places, wide = start, self.trials
                octaves = self._move(name, _WIDE, wide, can_be_steady)
            can_be_steady = not self._best(wide).unsteady  # SGD, for one, swings whatever its step
            moves.append(octaves + self._move(name, _FINE, self.trials, can_be_steady))
        while max(moves[1:], default=0) > _FINE:  # the earlier settings were judged beside other values
            moves = [self._move(name, _FINE, self.trials, can_be_steady) for name in self.names]
        return self._best(self.trials)

    def check(self, other_seeds: Sequence[Trials]) -> list[Trial]:
        """The choice's trial on each seed, the run's own first.

        The best values often lie just short of a cliff that moves with the seed, so this steps back from it.
        """
        first = self.names[0]
        for repeat in range(_REACH):
            boldest = self.places[first] - repeat * _SAFER[-1]
            candidates = [self.values(self.places | {first: boldest - back}) for back in _SAFER]
            by_seed = [trials.run(candidates) for trials in (self.trials, *other_seeds)]
            slowest = [min(same_values, key=_merit) for same_values in zip(*by_seed, strict=True)]
            shares = [trial.share_of(fastest(slowest)) for trial in slowest]
            if max(shares[:-1]) >= _TIE:  # or else even the safest may be beyond some seed's cliff
                break
        safest = max(k for k, share in enumerate(shares) if share >= _GOOD_ENOUGH)
        return [trials[safest] for trials in by_seed]

    def at_edge(self) -> list[str]:
        return [name for name in self.names if abs(self.places[name]) >= _REACH * _WIDE]

    def _best(self, trials: Trials) -> Trial:
        return trials.run([self.values(self.places)])[0]

    def _move(self, name: str, spacing: float, trials: Trials, seek_steady: bool) -> float:
        """Try four values at a time around the best, until neither neighbour is better. Returns the octaves moved."""
        line = self._line(name, spacing)
        places, origin = sorted(line), self.places[name]
        while True:
            known = {place: trial for place in places if (trial := trials.of(line[place]))}
            untried = [place for place in places if place not in known]
            tied = [place for place, trial in known.items() if trial.share_of(fastest(known.values())) >= _TIE]
            best = min(tied, key=lambda place: abs(place - origin), default=origin)
            around = places[max(places.index(best) - 1, 0) : places.index(best) + 2]
            # Beyond the cliff lies a noisy plateau with false peaks. It ends where the trials are steady.
            on_plateau = seek_steady and known and known[best].unsteady and known[min(known)].unsteady
            if on_plateau and places[0] in untried:
                untried = [place for place in untried if place < min(known)]
            elif not untried or (known.keys() >= {*around} and known[best].speed):
                self.places[name] = best
                return abs(best - origin)
            nearest = sorted(untried, key=lambda place: (abs(place - best), -place))
            trials.run([line[place] for place in nearest[:LANES]])

    def _line(self, name: str, spacing: float) -> dict[float, Params]:
        """The distinct values on a grid through the best so far, by their place. A whole number is at several."""
        places = [self.places[name] + k * spacing for k in sorted(range(-_REACH, _REACH + 1), key=abs)]
        distinct: dict[float, tuple[float, Params]] = {}
        for place in places:
            params = self.values(self.places | {name: place})
            distinct.setdefault(params[name], (place, params))
        return dict(distinct.values())


def fastest(trials: Iterable[Trial]) -> Trial:
    """The best trial. Without f*, the fall of f counts before the speed."""
    trials = list(trials)
    deepest = max(trials, key=_merit)
    return max((trial for trial in trials if trial.is_as_deep_as(deepest)), key=lambda trial: trial.speed)


def _merit(trial: Trial) -> tuple[float, float]:
    return trial.depth, trial.speed
