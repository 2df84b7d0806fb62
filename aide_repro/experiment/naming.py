"""How a stored run is described: as flat columns, and by a readable name."""

import math
from collections.abc import Sequence
from fractions import Fraction
from numbers import Real
from typing import Any

from aide_repro.checks import as_float

SEPARATOR = " · "
_FACTS = ("key", "status", "data", "algorithm", "loss", "n", "d", "lam", "L", "node_smoothness", "delta")
_ELSEWHERE = (
    "retune",
    "paper_iterations",
    "algorithm",
    "local_solver",
    "suite",
    "output_root",
    "data_dir",
    "threads",
    "passes",
    "loss",
)
# What a table has beside the settings. None of it tells one experiment from another.
FINDINGS = {*_FACTS, "f_star", "f_star_error", "title", "tuning_trials", "tuning_rounds"} - {
    "data",
    "algorithm",
    "loss",
}
# These settings have the names of a curve's columns, so tables call them otherwise.
RENAMED = {"passes": "local_passes", "rounds": "max_rounds", "bytes": "max_bytes", "bytes_up": "max_bytes_up"}
# Earlier releases stored these as they were typed, such as "1/64".
_FRACTIONS = ("reg.c", "reg.lam", "dirichlet_alpha", "tol", "dataset.delta", "dataset.smoothness")
_USUAL = {"local_passes": 1, "partition": "random", "local_solver": "svrg", "backend": "simulated", "seed": 0}
_USUAL |= dict.fromkeys(("dataset.delta", "dataset.samples", "algorithm.theory", "algorithm.gamma"))


def flatten(summary: dict[str, Any]) -> dict[str, Any]:
    """A run's findings, and its settings under their config keys. The method's are as tuned."""
    return _flat(summary, summary["params"])


def as_asked(summary: dict[str, Any]) -> dict[str, Any]:
    """The settings as the user gave them, without what the run found out. Runs that agree in these are one run."""
    params, method = summary["params"], summary["provenance"]["config"]["algorithm"]
    tuned, own = _tuned(summary), {}
    for name, given in method.items():
        if name in params:  # a fixed value is taken as it was checked, so that 1/2 and 0.5 are the same
            own[name] = given if name in tuned or given is None else params[name]
        elif name == "file":
            own[name] = given
    return {name: value for name, value in _flat(summary, own).items() if name not in FINDINGS}


def _flat(summary: dict[str, Any], method: dict[str, Any]) -> dict[str, Any]:
    flat = {name: summary[name] for name in (*_FACTS, "f_star", "f_star_error")}
    for name, value in summary["provenance"]["config"].items():
        if name not in _ELSEWHERE:
            name = RENAMED.get(name, name)
            flat |= {f"{name}.{k}": v for k, v in value.items()} if isinstance(value, dict) else {name: value}
    flat |= {name: as_float(flat[name]) for name in _FRACTIONS if isinstance(flat.get(name), str)}
    flat |= {f"algorithm.{name}": value for name, value in method.items()}
    name = flat.pop("dataset.name")
    flat["dataset"] = flat["data"] if name == "file" else name
    flat["local_passes"] = flat.pop("algorithm.passes", None)
    flat["local_solver"] = flat.pop("algorithm.local_solver", None)
    return {name: str(value) if isinstance(value, list | dict) else value for name, value in flat.items()}


def title(summary: dict[str, Any]) -> str | None:
    """What the method's YAML calls it in figures, unless the method has a setting of that name."""
    given = summary["provenance"]["config"]["algorithm"].get("title")
    return None if given is None or "title" in summary["params"] else str(given)


def run_name(summary: dict[str, Any], first: Sequence[str] = ()) -> str:
    """Such as "aide · rcv1 subset · logistic · c=10 · K=8", then the main settings that are not the default.

    The settings in `first` go before all others, since a narrow column shows only the beginning.
    """
    asked, method = as_asked(summary), summary["provenance"]["config"]["algorithm"]
    names = ["algorithm", "data", "loss", "reg.c" if asked["reg.lam"] is None else "reg.lam", "nodes"]
    names += [name for name, usual in _USUAL.items() if asked.get(name) not in (None, usual)]
    own = [name for name in method if name != "file"] if method.get("file") else ["step", "tau", "sigma", "rho", "mu"]
    names += [f"algorithm.{name}" for name in own if asked.get(f"algorithm.{name}") not in (None, "tune", 0)]
    return SEPARATOR.join(_part(name, asked) for name in dict.fromkeys([*first, *names]) if asked.get(name) is not None)


def telling(summaries: Sequence[dict[str, Any]]) -> list[str]:
    """The settings that tell these runs apart, less those that follow from others. Those with long values come last."""
    runs = [as_asked(summary) for summary in summaries]
    found: list[str] = []

    def kinds(names: list[str]) -> int:
        return len({repr([run.get(name) for name in names]) for run in runs})

    main = ["algorithm", "data", "loss", "reg.c", "reg.lam", "nodes", *_USUAL]
    for name in dict.fromkeys([*main, *(name for run in runs for name in run)]):
        if kinds([*found, name]) > kinds(found):
            found.append(name)
    return sorted(found, key=lambda name: (name == "data", name == "loss"))


def tuned_values(summary: dict[str, Any]) -> str:
    """Such as "step=2 tau=0.005"."""
    values = {name: summary["params"].get(name) for name in _tuned(summary)}
    numbers = {name: value for name, value in values.items() if isinstance(value, int | float)}
    return " ".join(f"{name}={value:{'' if isinstance(value, int) else '.3g'}}" for name, value in numbers.items())


def _tuned(summary: dict[str, Any]) -> list[str]:
    """Older summaries name the tuned settings only in their trials, or not at all if they came from another seed."""
    tuning, asked = summary["tuning"], summary["provenance"]["config"]["algorithm"]
    names = tuning.get("tuned") or (tuning["trials"][0]["params"] if tuning["trials"] else [])
    return list(names) or [name for name, value in asked.items() if value == "tune"]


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
