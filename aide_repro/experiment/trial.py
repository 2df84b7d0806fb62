"""One tuning trial, and how trials are compared."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any


@dataclass(frozen=True)
class Trial:
    params: dict[str, float]
    horizon: int  # the iterations that it was allowed
    status: str  # as of a run, or "dropped"
    errors: list[float]  # from iteration 0
    rounds: list[int]
    objectives: tuple[float, float]  # the first and the last
    seconds: float

    def outline(self) -> dict[str, Any]:
        facts = {name: getattr(self, name) for name in ("params", "horizon", "status", "seconds")}
        return facts | {
            "iterations": len(self.errors) - 1,
            "rounds": self.rounds[-1],
            "error": self.errors[-1],
        }

    def __str__(self) -> str:
        params = " ".join(f"{name}={value:.3g}" for name, value in self.params.items())
        return f"{params}: {self.status} at iteration {len(self.errors) - 1}, error {self.errors[-1]:.1e}"


@dataclass(frozen=True)
class Judge:
    floor: float  # an error that is as good as zero
    certified: bool  # whether errors are suboptimalities, not squared gradient norms

    def speed(self, trial: Trial) -> float:
        """The fall of log(error) per round: until the floor, or else until the end of the trial."""
        if trial.status == "diverged":
            return -math.inf
        logs = self._logs(trial.errors)
        for t in range(1, len(logs)):
            if trial.errors[t] < self.floor <= trial.errors[t - 1]:
                share = (logs[t - 1] - math.log(self.floor)) / (logs[t - 1] - logs[t])
                rounds = trial.rounds[t - 1] + share * (trial.rounds[t] - trial.rounds[t - 1])
                return (logs[0] - math.log(self.floor)) / max(rounds, 1e-9)
        if trial.status == "dropped":
            rounds = trial.rounds[-1] * trial.horizon / (len(logs) - 1)
            return (logs[0] - _projected(logs, trial.horizon)) / max(rounds, 1)
        # A swinging trial gets no credit for happening to end on a trough.
        end = max(logs[-len(logs) // 4 :]) if self.swings(trial) else logs[-1]
        return (logs[0] - end) / max(trial.rounds[-1], 1)

    def swings(self, trial: Trial) -> bool:
        """Whether its second half goes up and down and gets nowhere."""
        late = trial.errors[len(trial.errors) // 2 :]
        rises, half = sum(after > 1.1 * before for before, after in pairwise(late)), len(late) // 2
        return min(late) > self.floor and rises >= max(len(late) / 5, 1) and max(late[half:]) > 0.7 * max(late[:half])

    def worth(self, best: Trial) -> float:
        """The gain in speed that is worth a trial: 4% fewer rounds, or else a final error lower by a quarter."""
        return 0.04 * self.speed(best) if min(best.errors) < self.floor else 0.3 / max(best.rounds[-1], 1)

    def beats(self, trial: Trial, best: Trial) -> bool:
        """A tiny gain is a tie, which the earlier trial wins: a plateau would never end otherwise."""
        if trial.status in ("dropped", "diverged") or best.status == "diverged":
            return trial.status not in ("dropped", "diverged")
        (start, lowest), value = best.objectives, trial.objectives[1]
        if not self.certified and abs(value - lowest) > 1e-3 * abs(start - lowest):
            return value < lowest  # a small gradient alone could be a saturated loss
        return self.speed(trial) > self.speed(best) + min(self.worth(best) / 4, 0.01 * abs(self.speed(best)))

    def hopeless(self, best: Trial, errors: list[float], rounds: float) -> bool:
        """Whether a running trial is behind the best one, and would stay so even if it never slowed down."""
        if best.status == "diverged" or not self.certified or min(errors) < self.floor or not rounds:
            return False
        if best.status == "converged" and rounds >= best.rounds[-1]:
            return True
        t, end = len(errors) - 1, len(best.errors) - 1
        if not max(6, end // 6) <= t <= end or rounds < best.rounds[t]:
            return False
        logs, target = self._logs(errors), self._logs(best.errors)
        lag = min(logs[-2:]) - max(target[t - 2 : t + 1])
        excusable = 0.0 if 3 * t >= end else 1.0  # bold settings often start badly
        return lag > excusable and _projected(logs, end) > target[-1]

    def _logs(self, errors: list[float]) -> list[float]:
        return [math.log(max(error, 1e-3 * self.floor)) for error in errors]


def _projected(logs: list[float], end: int) -> float:
    """Where a curve would end at the pace of its second half. Curves flatten, so this flatters it."""
    t = len(logs) - 1
    now = min(logs[-2:])
    pace = min((now - logs[t // 2]) / (t - t // 2), 0.0)
    return now + pace * (end - t)
