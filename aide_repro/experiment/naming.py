"""How a stored run is described: as flat columns, and by a readable name."""

from fractions import Fraction
from typing import Any

_FACTS = ("key", "status", "data", "algorithm", "loss", "n", "d", "lam", "L", "node_smoothness", "delta")
_ELSEWHERE = ("algorithm", "local_solver", "suite", "output_root", "data_dir", "threads", "passes", "loss")


def flatten(summary: dict[str, Any]) -> dict[str, Any]:
    """Settings under their config keys, the method's as tuned. `passes` is a curve's column, hence `local_passes`."""
    config = summary["provenance"]["config"]
    flat = {name: summary[name] for name in (*_FACTS, "f_star", "f_star_error")}
    for name, value in config.items():
        if name in _ELSEWHERE:
            continue
        flat |= {f"{name}.{k}": v for k, v in value.items()} if isinstance(value, dict) else {name: value}
    flat |= {f"algorithm.{name}": value for name, value in summary["params"].items()}
    name = flat.pop("dataset.name")
    flat["dataset"] = flat["data"] if name == "file" else name
    flat["local_passes"] = flat.pop("algorithm.passes", None)
    flat["local_solver"] = flat.pop("algorithm.local_solver", None)
    return {name: str(value) if isinstance(value, list) else value for name, value in flat.items()}


def run_name(summary: dict[str, Any]) -> str:
    """Such as "aide · rcv1 subset · logistic · c=10 · K=8", then the main settings that are not the default."""
    flat = flatten(summary)
    strength = f"c={flat['reg.c']}" if flat["reg.lam"] is None else f"λ={flat['lam']:g}"
    parts = [flat["algorithm"], flat["data"], flat["loss"], strength, f"K={flat['nodes']}"]
    if flat["local_passes"] not in (None, 1):
        parts.append(f"passes={fraction(flat['local_passes'])}")
    usual = {"partition": "random", "local_solver": "svrg", "backend": "simulated", "seed": 0}
    usual |= dict.fromkeys(("dataset.delta", "dataset.samples", "algorithm.theory", "algorithm.gamma"))
    parts += [f"{name.split('.')[-1]}={flat[name]}" for name in usual if flat.get(name) not in (None, usual[name])]
    asked = summary["provenance"]["config"]["algorithm"]
    parts += [
        f"{name}={asked[name]}"
        for name in ("step", "tau", "sigma", "rho", "mu")
        if asked.get(name) not in (None, "tune", 0)
    ]
    return " · ".join(parts)


def fraction(number: float) -> str:
    simple = Fraction(number).limit_denominator(64)
    return str(simple) if abs(simple - number) < 1e-9 * number else f"{number:g}"
