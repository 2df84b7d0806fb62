"""The words in figures: of axes, legends and headings."""

import re
import textwrap
from collections.abc import Callable, Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from aide_repro.algorithms import about
from aide_repro.checks import one_of
from aide_repro.experiment.naming import fraction, varying_keys
from aide_repro.experiment.result import RENAMED, Result
from aide_repro.experiment.table import MEASURE
from aide_repro.plot.network import NETWORKS, network
from aide_repro.solver.driver import BUDGETS
from aide_repro.solver.options import Options

AXES = {
    "iteration": "iterations",
    "rounds": "communication rounds",
    "bytes": "bytes a node (mean of up and down)",
    "bytes_up": "bytes sent by a node",
    "bytes_down": "bytes received by a node",
    "bits_up": "bits sent by a node",
    "wire_bytes": "bytes a node on the wire (mean of up and down)",
    "passes": "passes over the data",
    "seconds": "seconds",
} | {name: f"modelled seconds: {name}" for name in NETWORKS}
VARIES = "\0varies"  # stands for the value of a setting that changes along a line
AS_WORD = " as a word"  # ends the name of a column that has a setting's values where they are no numbers
MATH = "\ue000"  # stands for a dollar sign that is meant to open or close a formula; any other is text
DIP = "*"  # follows the cost of a first touch that the run does not keep
_SPLITS = {"dirichlet": "Dirichlet split", "clients": "split by client", "files": "a file for each node"}


def checked_axis(cost: str, kind: str = "axis") -> str:
    """The name of one of the `AXES`, or of the user's own network. Any other is refused."""
    return cost if network(cost) else one_of(kind, cost, AXES)


def axis_title(cost: str) -> str:
    """The words for such a name."""
    return f"modelled seconds: {cost}" if network(cost) else AXES[cost]


def label(values: Mapping[str, Any], methods: Mapping[str, str], words: Mapping[Hashable, str] = {}) -> str:
    """Such as "AIDE, 6 passes". `methods` are their `titles`, and `words` are the user's own for some settings.

    All of a method's own settings are worded alike, since a user's may have any name and hold any value.
    """

    def one(key: str, value: Any) -> str:
        short = key.removeprefix("algorithm.")
        name = words.get(key, key if short in values else short)
        text = number(value) if isinstance(value, float) else _loss(value) if key == "loss" else str(value)
        if value == VARIES:
            return f"{name} varies"
        if key in words:
            return f"{name} = {text}"
        if key == "algorithm":
            return methods[value]
        if key == "local_passes":
            return f"{fraction(value)} pass{'es' * bool(isinstance(value, str) or value > 1)}"
        if key == "dataset.bias":
            return "with the bias" if value else "without the bias"
        special = {
            "nodes": f"K = {text}",
            "partition": _SPLITS.get(text, f"{text} split"),
            "data": text,
            "variant": text,
        }
        return special.get(key, f"{name} = {text}")

    return ", ".join(one(key.removesuffix(AS_WORD), value) for key, value in values.items() if value is not None)


def titles(table: pd.DataFrame) -> dict[str, str]:
    """What figures call each method. Where two have the same title, their names are added."""
    given = table.reindex(columns=["algorithm", "title"]).drop_duplicates()
    given = given.drop_duplicates("algorithm", keep=False).dropna()  # several titles name its lines, and not a method
    found = {name: about(name).title for name in table["algorithm"].unique()} | dict(map(tuple, given.to_numpy()))
    return {name: text if [*found.values()].count(text) == 1 else f"{text} ({name})" for name, text in found.items()}


def run_labels(results: Sequence[Result]) -> Callable[[Result], str]:
    """A function that names one of these runs: by its method, and the settings but the seed in which they differ."""
    keys = ["algorithm", *(key for key in varying_keys(results) if key != "seed")]
    names = titles(pd.DataFrame({"algorithm": each.asked["algorithm"], "title": each.title} for each in results))
    return lambda result: label({key: result.asked.get(key) for key in keys}, names)


def describe(table: pd.DataFrame, also: str = "", with_data: bool = True) -> str:
    """A heading: the words `also`, the data, and then the loss, λ and K where all the runs share them."""
    runs = table.drop_duplicates("key")
    first, facts = runs.iloc[0], []
    same = {name: runs[name].nunique(dropna=False) == 1 for name in ("loss", "reg.c", "lam", "nodes", "n")}
    if same["loss"]:
        facts.append(_loss(first["loss"]))
    if runs["reg.lam"].isna().all() and same["reg.c"]:
        facts.append("λ = 1/N" if first["reg.c"] == 1 else f"λ = 1/({number(first['reg.c'])}N)")
    elif same["lam"]:
        facts.append(f"λ = {first['lam']:g}")
    if penalty := _shared_penalty(runs):
        facts.append(penalty)
    if same["nodes"]:
        facts.append(f"K = {first['nodes']}")
    if "w0" in runs and runs["w0"].nunique(dropna=False) == 1 and pd.notna(first["w0"]):
        also = "\n".join(filter(None, [also, f"w0 = {first['w0']}"]))
    size = f", N = {first['n']:,}" if same["n"] and first["n"] and first["loss"] != "quadratic" else ""
    data = ", ".join(runs["data"].unique()) + size if with_data else ""
    return "\n".join(filter(None, [also, data, ", ".join(facts)]))


def budget(run: pd.Series) -> str:
    """What a run may spend, and so what it was tuned for: such as "200 communication rounds"."""
    limits = {AXES[name]: run.get(RENAMED[name]) for name in BUDGETS} | {"iterations": run["iterations"]}
    words = " or ".join(f"{float(limit):,.0f} {unit}" for unit, limit in limits.items() if pd.notna(limit))
    if not run["tol"]:
        return words
    watched = "‖∇f‖²" if run.get(MEASURE) == "objective" else "the error"
    return f"{words}, or until {watched} was below {float(run['tol']):g}"


def number(value: float) -> str:
    """Two values never get the same text, or their lines would be taken for one."""
    if float(f"{value:g}") == value:
        return f"{value:g}"
    return fraction(value) if "/" in fraction(value) else str(value).removesuffix(".0")


def rounded(value: float) -> str:
    """A cost, as tables show it. It is blank where the run never got there."""
    return "" if not value < float("inf") else f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def with_formulas(text: str) -> str:
    r"""Mark the formulas in a title that the user typed, such as $\tau$. Prices, as in "$5 or $10", stay text."""
    from matplotlib.mathtext import MathTextParser

    def marked(match: re.Match[str]) -> str:
        try:
            MathTextParser("path").parse(match[0])
        except ValueError:
            return match[0]
        return f"{MATH}{match[1]}{MATH}" if match[1].isascii() else match[1]  # pdfLaTeX takes no τ in a formula

    return re.sub(r"\$(?!\s)([^$%#&;]+)(?<![\s\\])\$(?!\d)", marked, text)


def wrap(text: str, letters: int) -> str:
    """Break each line of the text so that it fits, though never inside a formula or words such as "K = 8"."""
    bound = re.sub(f" = |{MATH}.*?{MATH}", lambda match: match[0].replace(" ", "\0"), text)
    lines = (
        textwrap.fill(line, letters, break_long_words=MATH not in line, break_on_hyphens=False)
        for line in bound.splitlines()
    )
    return "\n".join(lines).replace("\0", " ")


def _shared_penalty(runs: pd.DataFrame) -> str:
    """Such as "penalty nonconvex × 0.1", if all these runs have that. A table lacks a weight that nobody set."""
    given = runs.reindex(columns=["reg.penalty", "reg.weight"]).fillna({"reg.weight": Options.penalty_weight})
    name, weight = given.iloc[0]
    if pd.isna(name) or given["reg.penalty"].nunique(dropna=False) > 1:
        return ""
    words = f"penalty {Path(name).name}"
    return f"{words} × {number(weight)}" if given["reg.weight"].nunique() == 1 else words


def _loss(name: str) -> str:
    return name if name.endswith(".py") else name.replace("_", " ")
