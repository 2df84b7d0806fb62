"""How each of the paper's claims is tested. The thresholds were fixed before any result was looked at.

A rule turns a table of runs into cases that pass or not. Most compare speed: the decades of suboptimality
that a run gains in each iteration (or round), until 1e-10 or for at most 100 of them; the median over seeds.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, NoReturn

import numpy as np
import pandas as pd

from aide_repro.figures import theorems
from aide_repro.figures.curves import cost, describe, error, groups, runs
from aide_repro.figures.paper import fixed_work, one_pass

_ACCURACY, _BUDGET = 1e-10, 100
_BEATS = 1.05
_LITTLE = 1.25
_SETTING = ("dataset", "loss", "reg.c", "nodes")


class Case(NamedTuple):
    setting: str
    measured: str
    passed: bool


class MissingRuns(Exception):
    """Overrides have taken away runs that a rule compares."""


class _Arms(dict):
    def __missing__(self, key: object) -> NoReturn:
        raise MissingRuns(key)


Rule = Callable[[pd.DataFrame], Iterator[Case]]


def speed(table: pd.DataFrame, x: str = "iteration") -> float:
    def one(run: pd.DataFrame) -> float:
        spent = cost(run, x)
        logs = np.log10(error(run)[spent <= _BUDGET])
        if run["status"].iloc[0] == "diverged" or len(logs) < 2:
            return 0.0
        goal = np.log10(_ACCURACY)
        for t in np.flatnonzero(logs[1:] <= goal)[:1] + 1:
            return float((logs[0] - goal) / np.interp(goal, logs[[t, t - 1]], spent[[t, t - 1]]))
        return float(max(logs[0] - logs[-1], 0) / spent[len(logs) - 1])

    return float(np.median([one(run) for run in runs(table)]))


def aide_beats_inexact_dane(table: pd.DataFrame, x: str) -> Iterator[Case]:
    for setting, speeds in _speeds(table, _SETTING, "algorithm", x):
        ratio = _ratio(speeds["aide"], speeds["inexact_dane"])
        yield Case(setting, f"AIDE ÷ InexactDANE = {ratio:.2f}", ratio >= _BEATS)


def both_beat_cocoa(table: pd.DataFrame, x: str) -> Iterator[Case]:
    for setting, speeds in _speeds(table, _SETTING, "algorithm", x):
        ratio = _ratio(min(speeds["aide"], speeds["inexact_dane"]), speeds["cocoa_plus"])
        yield Case(setting, f"the slower of the two ÷ CoCoA+ = {ratio:.2f}", ratio >= _BEATS)


def no_gain_when_well_conditioned(table: pd.DataFrame) -> Iterator[Case]:
    for setting, speeds in _speeds(table[table["L"] / table["lam"] <= table["n"]], _SETTING, "algorithm"):
        ratio = _ratio(speeds["aide"], speeds["inexact_dane"])
        yield Case(setting, f"AIDE ÷ InexactDANE = {ratio:.2f}", ratio < _BEATS)


def gain_grows_with_condition(table: pd.DataFrame) -> Iterator[Case]:
    for _, part in groups(table.sort_values("reg.c", kind="stable"), ["dataset", "loss", "nodes"]):
        gains = [_ratio(s["aide"], s["inexact_dane"]) for _, s in _speeds(part, ["reg.c"], "algorithm")]
        grows = gains[-1] >= _BEATS * gains[0] and all(np.diff(np.log(np.maximum(gains, 1e-9))) > -np.log(_BEATS))
        yield Case(_name(part), "AIDE ÷ InexactDANE = " + ", ".join(f"{gain:.2f}" for gain in gains), grows)


def cocoa_quick_then_slow(table: pd.DataFrame) -> Iterator[Case]:
    for _, part in groups(table[table["algorithm"] == "cocoa_plus"], _SETTING):
        if part["iterations"].iloc[0] < _BUDGET:
            continue
        logs = np.median([np.log10(np.interp([0, 20, 50, 100], run["iteration"], error(run))) for run in runs(part)], 0)
        early, late = logs[0] - logs[1], logs[2] - logs[3]
        measured = f"{early:.1f} decades in iterations 0–20, {late:.1f} in 50–100"
        yield Case(_name(part), measured, early >= 2 and late / 50 <= early / 20 / 4 and logs[3] > np.log10(_ACCURACY))


def little_gain_beyond_four_passes(table: pd.DataFrame) -> Iterator[Case]:
    for _, part in groups(table, _SETTING):
        speeds = _by(part, "local_passes")
        ratio = _ratio(max(speeds[8], speeds[16]), speeds[4])
        excepted = part["dataset"].iloc[0].startswith("covtype")
        yield Case(_name(part), f"the better of 8 and 16 passes ÷ 4 = {ratio:.2f}", (ratio >= _LITTLE) == excepted)


def more_nodes_are_slower(table: pd.DataFrame) -> Iterator[Case]:
    for setting, speeds in _speeds(one_pass(table), ["dataset"], "nodes"):
        ratio = _ratio(speeds[4], speeds[64])
        yield Case(setting, f"4 nodes ÷ 64 = {ratio:.2f}", ratio >= _BEATS)


def always_converges(table: pd.DataFrame) -> Iterator[Case]:
    for _, part in groups(one_pass(table), _SETTING):
        errors = [error(run) for run in runs(part)]
        falling = all(e[-1] <= _ACCURACY or e[-1] <= 0.5 * e[len(e) // 2] < e[0] for e in errors)
        yield Case(_name(part), f"ends at {max(e[-1] for e in errors):.0e}", falling)


def fixed_work_coincides(table: pd.DataFrame) -> Iterator[Case]:
    for setting, speeds in _speeds(fixed_work(table), ["dataset"], "nodes"):
        ratio = _ratio(max(speeds.values()), min(speeds.values()))
        yield Case(setting, f"fastest ÷ slowest = {ratio:.2f}", ratio <= _LITTLE)


def dane_diverges_by_label(table: pd.DataFrame) -> Iterator[Case]:
    for _, part in groups(table[(table["algorithm"] == "dane") & (table["partition"] == "label")], ["dataset"]):
        ratio = np.median([error(run)[-10:].max() / error(run)[0] for run in runs(part)])
        diverged = ratio >= 0.5 and (part["status"] != "converged").all()
        yield Case(_name(part), f"the peak of the last ten iterations ÷ the start = {ratio:.2g}", diverged)


def label_split_hurts_slightly(table: pd.DataFrame) -> Iterator[Case]:
    for setting, speeds in _speeds(table[table["algorithm"] == "inexact_dane"], ["dataset"], "partition"):
        ratio = _ratio(speeds["random"], speeds["label"])
        yield Case(setting, f"random ÷ label = {ratio:.2f}", ratio <= _LITTLE)


def label_split_step_is_a_little_smaller(table: pd.DataFrame) -> Iterator[Case]:
    for _, part in groups(table[table["algorithm"] == "inexact_dane"], ["dataset"]):
        steps = _Arms(part.groupby("partition")["algorithm.step"].first().to_dict())
        ratio = steps["label"] / steps["random"]
        yield Case(_name(part), f"best step, label ÷ random = {ratio:.3g}", 0.86 <= ratio <= 0.99)


def squared_loss_is_alike(table: pd.DataFrame) -> Iterator[Case]:
    def outcome(part: pd.DataFrame) -> tuple[bool, bool]:
        s = _by(part, "algorithm")
        return s["aide"] >= _BEATS * s["inexact_dane"], min(s["aide"], s["inexact_dane"]) >= _BEATS * s["cocoa_plus"]

    for _, part in groups(table, ["dataset", "reg.c", "nodes"]):
        outcomes = {loss: outcome(same) for (loss,), same in groups(part, ["loss"])}
        if (squared := outcomes.pop("squared", None)) and outcomes:
            measured = "AIDE beats InexactDANE: {}; both beat CoCoA+: {}".format(
                *("yes" if o else "no" for o in squared)
            )
            yield Case(_name(part), measured, squared in outcomes.values())


def contraction_bounds(table: pd.DataFrame) -> Iterator[Case]:
    return (_within(each, table) for each in theorems.contractions(table))


def convergence_bounds(table: pd.DataFrame) -> Iterator[Case]:
    return (_within(theorems.convergence_bound(run), run) for _, run in groups(table, ["key"]))


def rounds_grow_as_predicted(table: pd.DataFrame) -> Iterator[Case]:
    for algorithm, points in theorems.rounds_needed(table, table["delta"] / table["lam"]).items():
        fitted, predicted = theorems.slope(*points), theorems.SLOPES_IN_DELTA[algorithm]
        if np.isnan(fitted):  # a run was cut short of its accuracy
            continue
        yield Case(
            f"{algorithm}; {_name(table)}", f"slope {fitted:.2f}, against {predicted:g}", fitted <= predicted + 0.2
        )


def rounds_fall_with_samples(table: pd.DataFrame) -> Iterator[Case]:
    yield _within(theorems.sampled_delta(table), table)
    for algorithm, (_, rounds) in theorems.rounds_needed(table, table["dataset.samples"]).items():
        if np.isinf(rounds).any():
            continue
        falls = bool(rounds[-1] <= rounds[0] / 2 and (rounds[1:] <= _LITTLE * rounds[:-1]).all())
        yield Case(f"{algorithm}; {_name(table)}", "rounds: " + ", ".join(f"{r:.0f}" for r in rounds), falls)


def _within(each: theorems.Bounded, table: pd.DataFrame) -> Case:
    after_start = each.x > 0
    worst = float((each.measured / each.bound)[after_start].max())
    return Case(f"{each.theorem}{each.case}; {_name(table)}", f"measured ÷ bound ≤ {worst:.4g}", worst <= 1)


def _speeds(table: pd.DataFrame, setting: Sequence[str], by: str, x: str = "iteration") -> Iterator[tuple[str, dict]]:
    return ((_name(part), _by(part, by, x)) for _, part in groups(table, setting))


def _by(table: pd.DataFrame, column: str, x: str = "iteration") -> dict:
    return _Arms({value: speed(part, x) for (value,), part in groups(table, [column])})


def _ratio(a: float, b: float) -> float:
    return a / b if b else np.inf if a else 1.0


def _name(table: pd.DataFrame) -> str:
    return describe(table).replace("\n", "; ")
