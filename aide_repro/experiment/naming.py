"""How a stored run is described: as flat columns, and by a readable name."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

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
_FINDINGS = {*_FACTS, "f_star", "f_star_error"} - {"data", "algorithm", "loss"}
_USUAL = {"local_passes": 1, "partition": "random", "local_solver": "svrg", "backend": "simulated", "seed": 0}
_USUAL |= dict.fromkeys(("dataset.delta", "dataset.samples", "algorithm.theory", "algorithm.gamma"))


def flatten(summary: dict[str, Any]) -> dict[str, Any]:
    """Settings under their config keys, the method's as tuned.

    `passes` and `rounds` are a curve's columns, hence `local_passes` and `max_rounds`.
    """
    config = summary["provenance"]["config"]
    flat = {name: summary[name] for name in (*_FACTS, "f_star", "f_star_error")}
    for name, value in config.items():
        if name in _ELSEWHERE:
            continue
        name = "max_rounds" if name == "rounds" else name
        flat |= {f"{name}.{k}": v for k, v in value.items()} if isinstance(value, dict) else {name: value}
    flat |= {f"algorithm.{name}": value for name, value in summary["params"].items()}
    name = flat.pop("dataset.name")
    flat["dataset"] = flat["data"] if name == "file" else name
    flat["local_passes"] = flat.pop("algorithm.passes", None)
    flat["local_solver"] = flat.pop("algorithm.local_solver", None)
    return {name: str(value) if isinstance(value, list) else value for name, value in flat.items()}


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


def as_asked(summary: dict[str, Any]) -> dict[str, Any]:
    """The settings as the user gave them, without what the run found out."""
    method = summary["provenance"]["config"]["algorithm"]
    flat = {name: value for name, value in flatten(summary).items() if not name.startswith("algorithm.")}
    own = {f"algorithm.{k}": v for k, v in method.items() if k not in ("name", "passes", "local_solver")}
    return {name: value for name, value in (own | flat).items() if name not in _FINDINGS}


def tuned_values(summary: dict[str, Any]) -> str:
    """Such as "step=2 tau=0.005". Older summaries name the tuned settings only in their trials."""
    tuning, asked = summary["tuning"], summary["provenance"]["config"]["algorithm"]
    names = tuning.get("tuned") or (tuning["trials"][0]["params"] if tuning["trials"] else [])
    names = names or [name for name, value in asked.items() if value == "tune"]  # borrowed from another seed
    values = {name: summary["params"].get(name) for name in names}
    return " ".join(f"{name}={value:.3g}" for name, value in values.items() if isinstance(value, int | float))


def _part(name: str, asked: dict[str, Any]) -> str:
    value, short = asked[name], name.rpartition(".")[2]
    if name in ("algorithm", "data", "loss"):
        return str(value)
    if name == "local_passes":
        return f"passes={fraction(value)}"
    if name == "reg.lam":
        return f"λ={float(value):g}"
    return f"{'K' if name == 'nodes' else name if short in asked else short}={value}"


def fraction(number: float) -> str:
    simple = Fraction(number).limit_denominator(64)
    return str(simple) if abs(simple - number) < 1e-9 * number else f"{number:g}"
