"""Rounds to 1e-6: subspace DANE against the best tuned rival in each setting, and each rival against its pilot.

Runs are stored, so a second call takes a minute. The first takes about an hour.
"""

import json
import math
import sys
from itertools import product
from statistics import geometric_mean

from common import DATA, SCRATCH, Row

from aide_repro.experiment.batch import complete
from aide_repro.experiment.job import obtain
from aide_repro.experiment.settings import Settings
from aide_repro.experiment.sweeps import Sweeps

DEVELOPED_ON = {
    "rcv1 subset": ("dataset=rcv1_subset",),
    "real-sim subset": ("dataset=realsim_subset",),
    "a9a": ("dataset=file", f"dataset.path={DATA / 'a9a.xz'}"),
}
HELD_OUT = {
    "w8a": ("dataset=file", f"dataset.path={DATA / 'w8a.xz'}"),
    "mushrooms": ("dataset=file", f"dataset.path={DATA / 'mushrooms.xz'}"),
    "heart_scale": ("dataset=file", f"dataset.path={DATA / 'heart_scale.xz'}"),
}
CELLS = [("loss=logistic", "reg.c=1"), ("loss=logistic", "reg.c=100"), ("loss=smoothed_hinge", "reg.c=10")]
SPLITS = {
    "8 nodes": ("nodes=8", "partition=random"),
    "64 nodes": ("nodes=64", "partition=random"),
    "split by label": ("nodes=8", "partition=label"),
}
BUDGET = 200
# The strongest come first and get the whole budget. The others get what they would need to win, or to meet their pilot.
STRONGEST = {"dane_hb": (), "commdir": (), "lbfgs": ("algorithm.memory=64",)}
OTHERS = {"spag": (), "giant": (), "acc_s_dane": (), "aide": ("passes=6",), "scaffnew": ()}
# The rounds of independent pilot implementations on 8 nodes, by data set and cell. 0 where they took over 200.
PILOTS = {
    "dane_hb": (7, 41, 37, 7, 21, 38, 3, 7, 6),
    "commdir": (20, 62, 66, 14, 28, 40, 36, 76, 68),
    "spag": (7, 56, 63, 9, 24, 56, 3, 10, 17),
    "giant": (11, 0, 0, 13, 56, 0, 11, 15, 11),
    "acc_s_dane": (12, 126, 158, 8, 72, 138, 6, 16, 16),
    "scaffnew": (130, 0, 0, 64, 0, 0, 101, 0, 0),
}

Setting = tuple[str, tuple[str, str], str]
Rounds = dict[Setting, float]

PILOTED: list[Setting] = list(product(DEVELOPED_ON, CELLS, ["8 nodes"]))


def measure() -> list[Row]:
    if not (DATA / "a9a.xz").exists():
        print(f"Skipped: the real data is not in {DATA}. Set AIDE_REPRO_DATA to the folder that has it.")
        sys.exit(0)
    settings = [(data, cell, split) for split, data, cell in product(SPLITS, DEVELOPED_ON | HELD_OUT, CELLS)]
    found = rivals(settings)
    ours = _rounds("subspace_dane", (), dict.fromkeys(settings, BUDGET))
    ratios = {}
    for setting in settings:
        data, cell, split = setting
        best = min(BUDGET, *(each[setting] for each in found.values()))
        ratios[setting] = ours[setting] / best
        others = ", ".join(f"{name} {each[setting]:g}" for name, each in found.items() if each[setting] < math.inf)
        print(f"  {data}, {' '.join(cell)}, {split}: ours {ours[setting]:g}; {others}")

    rows: list[Row] = []
    for (group, sets), split in product({"the pilots' data": DEVELOPED_ON, "other data": HELD_OUT}.items(), SPLITS):
        mean = geometric_mean(ratios[data, cell, split] for data, cell in product(sets, CELLS))
        rows.append((f"subspace DANE ÷ the best rival: {group}, {split}", mean, "<=", 1.2))
    best_pilots = [min(filter(None, cell)) for cell in zip(*PILOTS.values(), strict=True)]
    mean = geometric_mean(ours[setting] / best for setting, best in zip(PILOTED, best_pilots, strict=True))
    rows.append(("subspace DANE ÷ the best pilot", mean, "<=", 1.2))
    for name, pilot in PILOTS.items():
        worst = max(found[name][setting] / rounds for setting, rounds in zip(PILOTED, pilot, strict=True) if rounds)
        rows.append((f"{name} ÷ its pilot, at worst", worst, "<=", 1.5))
    return rows


def rivals(settings: list[Setting]) -> dict[str, Rounds]:
    found = {name: _rounds(name, more, dict.fromkeys(settings, BUDGET)) for name, more in STRONGEST.items()}
    to_win = {setting: min(BUDGET, *(each[setting] - 1 for each in found.values())) for setting in settings}
    for name, more in OTHERS.items():
        pilot = dict(zip(PILOTED, PILOTS.get(name, ()), strict=False))
        budgets = {setting: min(BUDGET, max(to_win[setting], 2 * pilot.get(setting, 0))) for setting in settings}
        if name == "scaffnew":  # a round takes up to 128 passes, and its pilot is 9 times behind the best or more
            budgets = {setting: budget for setting, budget in budgets.items() if pilot.get(setting)}
        found[name] = dict.fromkeys(settings, math.inf) | _rounds(name, more, budgets)
    return found


def _rounds(algorithm: str, more: tuple[str, ...], budgets: Rounds) -> Rounds:
    sweeps = Sweeps([f"algorithm={algorithm}", *more, "tol=1e-6", f"output_root={SCRATCH}", f"data_dir={DATA}"])
    jobs: dict[Setting, Settings] = {}
    for (data, cell, split), budget in budgets.items():
        own = [*(DEVELOPED_ON | HELD_OUT)[data], *cell, *SPLITS[split], f"rounds={budget}"]
        jobs[data, cell, split] = sweeps.job(own)
    complete(list(jobs.values()))
    summaries = {setting: json.loads(obtain(job)["summary.json"]) for setting, job in jobs.items()}
    return {
        setting: summary["final"]["rounds"] if summary["status"] == "converged" else math.inf
        for setting, summary in summaries.items()
    }
