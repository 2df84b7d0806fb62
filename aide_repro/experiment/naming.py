"""Results in words: a run's name, its outcome, and what a user should know of it."""

import math
from collections.abc import Collection, Sequence
from fractions import Fraction
from numbers import Real
from typing import Any

from aide_repro.algorithms import METHODS
from aide_repro.data import Source
from aide_repro.experiment.accuracy import is_convex
from aide_repro.experiment.result import Result
from aide_repro.solver.advice import about_epsilon, advice
from aide_repro.solver.options import ADDED_OPTIONS, OPTIONS, Options
from aide_repro.solver.scores import described

SEPARATOR = " · "
_LONG_VALUE = 30  # characters, which a path or a list of candidates may pass
_MAIN = ("algorithm", "reg.c", "reg.lam", "loss", "nodes", "data")  # every name has these
# A name has these settings only where they differ from these values.
_USUAL = {"local_passes": 1, "partition": "random", "local_solver": "svrg", "backend": "simulated", "seed": 0}
_USUAL |= dict.fromkeys(("dataset.delta", "dataset.samples", "algorithm.theory", "algorithm.gamma"))
_USUAL |= {each.key: None for each in OPTIONS if each.key in ADDED_OPTIONS}


def run_name(result: Result, first: Sequence[str] = (), with_seed: bool = True) -> str:
    """Such as "aide · rcv1 subset · logistic · c=10 · K=8", then the main settings that are not the default.

    The settings in `first` go before all others, since a narrow column shows only the beginning.
    """
    asked = result.asked | ({} if with_seed else {"seed": None})
    names = [*first, "algorithm", "data", "loss", _penalty(result), "nodes", *_unusual(result)]
    return SEPARATOR.join(_part(name, asked) for name in dict.fromkeys(names) if asked.get(name) is not None)


def name_among_others(result: Result, varied: Collection[str]) -> str:
    """Such as "aide · c=10 · K=8 · passes=6 · logistic · rcv1 subset", for a run of sweeps that vary these settings.

    A run has one name in all its sweeps, so the parts have one order, and defaults are left out. The long parts come
    last, since a narrow column shows only the beginning.
    """
    telling = (name for name in varied if name not in _MAIN and not _is_default(result, name))
    others = sorted({*telling, *_unusual(result)})
    short = [name for name in others if len(str(result.asked.get(name))) <= _LONG_VALUE]
    return run_name(result, ["algorithm", _penalty(result), "nodes", *short, "loss", "data", *others])


def varying_keys(results: Sequence[Result]) -> list[str]:
    """The settings that tell these runs apart, less those that follow from others. Those with long values come last."""
    runs = [result.asked for result in results]
    found: list[str] = []

    def kinds(names: list[str]) -> int:
        return len({repr([run.get(name) for name in names]) for run in runs})

    main = ["algorithm", "data", "loss", "reg.c", "reg.lam", "nodes", *_USUAL]
    for name in dict.fromkeys([*main, *(name for run in runs for name in run)]):
        if kinds([*found, name]) > kinds(found):
            found.append(name)
    return sorted(found, key=lambda name: (name == "data", name == "loss"))


def outcome(result: Result) -> str:
    """Such as "converged at iteration 26 (52 rounds), suboptimality 4.1e-13, accuracy 0.75, tuned step=4"."""
    text = f"{result.status} at iteration {result.final['iteration']} ({result.final['rounds']} rounds)"
    error = None if result.error is None else f"{result.optimum.measure} {result.error_in_digits}"
    learnt, tuned = described(result.final, result.summary.get("majority_class", {})), str(result.tuning)
    return ", ".join(filter(None, [text, error, learnt, tuned and f"tuned {tuned}"]))


def notes(result: Result) -> list[str]:
    """What the user should know before trusting the curve."""
    found = [*result.tuning.notes, *advice(result.status, result.final["iteration"], result.config)]
    if result.status == "max_iterations" and result.summary["lam"] == 0 and is_convex(result):
        found += about_epsilon(result.params, result.curve["grad_norm"])
    return found


def _penalty(result: Result) -> str:
    return "reg.c" if result.asked["reg.lam"] is None else "reg.lam"


def _unusual(result: Result) -> list[str]:
    """The settings that a name mentions even where no sweep varies them."""
    asked = result.asked
    method = result.config["algorithm"]
    names = [name for name, usual in _USUAL.items() if asked.get(name) not in (None, usual)]
    own = [name for name in method if name != "file"] if method.get("file") else ["step", "tau", "sigma", "rho", "mu"]
    return names + [f"algorithm.{name}" for name in own if asked.get(f"algorithm.{name}") not in (None, "tune", 0)]


def _is_default(result: Result, name: str) -> bool:
    section, _, short = name.rpartition(".")
    owner = {"": Options, "dataset": Source, "algorithm": METHODS.get(result.asked["algorithm"])}.get(section)
    return bool(result.asked.get(name) == _USUAL.get(name, getattr(owner, short, None)))


def _part(name: str, asked: dict[str, Any]) -> str:
    value, short = asked[name], name.rpartition(".")[2]
    if name in ("algorithm", "data", "loss"):
        return str(value)
    if name == "local_passes":
        return f"passes={fraction(value)}"
    if name == "reg.lam":
        return f"λ={float(value):g}"
    return f"{'K' if name == 'nodes' else name if short in asked else short}={value}"


def fraction(number: Any) -> str:
    """Such as "1/6". A user's setting may hold anything, and what is no plain number is left as it is."""
    if isinstance(number, bool) or not isinstance(number, Real) or not math.isfinite(number):
        return str(number)
    simple = Fraction(float(number)).limit_denominator(64)
    return str(simple) if abs(simple - float(number)) < 1e-9 * abs(float(number)) else f"{number:g}"
