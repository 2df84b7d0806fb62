"""A finished run: its summary, its curve and its weights. Results of older releases are upgraded here alone."""

import csv
import io
import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from aide_repro.checks import as_float
from aide_repro.experiment.config_keys import KEYS
from aide_repro.experiment.store import Files, to_json, write_whole
from aide_repro.files import digest
from aide_repro.solver import status
from aide_repro.solver.optimum import Optimum
from aide_repro.solver.option_fields import Column
from aide_repro.solver.options import ADDED_OPTIONS

if TYPE_CHECKING:
    import pandas as pd

# These settings have the names of a curve's columns, so tables call them otherwise.
RENAMED = {"passes": "local_passes", "rounds": "max_rounds", "bytes": "max_bytes", "bytes_up": "max_bytes_up"}
# What a run finds out, unlike its settings, tells no experiment from another.
FINDINGS = ("key", "status", "n", "d", "lam", "L", "node_smoothness", "delta", "f_star", "f_star_error")
_FIRST_COLUMNS = (*FINDINGS[:2], "data", "algorithm", "loss", *FINDINGS[2:])
_NO_COLUMNS = {"algorithm", "loss", "passes", "local_solver"}  # their columns come from elsewhere
_NO_COLUMNS |= {key for key, each in KEYS.items() if each.column is Column.NEVER}
# Earlier releases stored these as they were typed, such as "1/64".
_FRACTIONS = ("reg.c", "reg.lam", "dirichlet_alpha", "tol", "dataset.delta", "dataset.smoothness")


class Tuning(NamedTuple):
    """What a search chose, whether the run made that search itself or took it over."""

    params: dict[str, Any]  # the chosen values
    notes: list[str]  # what a user should know about them
    cost: dict[str, int]  # the search's trials and rounds; older results have none
    search: list[dict[str, Any]]  # each trial's params, seed, status and speed
    unit: str = "rounds"  # the cost in which the speed is counted

    def __str__(self) -> str:
        """Such as "step=2 tau=0.005"."""
        numbers = {name: value for name, value in self.params.items() if isinstance(value, int | float)}
        return " ".join(f"{name}={value:{'' if isinstance(value, int) else '.3g'}}" for name, value in numbers.items())


@dataclass(frozen=True)
class Result:
    """`summary` is the content of summary.json, as summary.py describes it."""

    summary: dict[str, Any]
    curve_csv: bytes = field(repr=False)
    weights_npz: bytes = field(default=b"", repr=False)  # sparse; only the store has this form

    @classmethod
    def from_files(cls, files: Files) -> "Result":
        """From an entry of the store."""
        summary = json.loads(files["summary.json"])
        if "status_rule" not in summary and summary["status"] in ("max_iterations", "diverged"):
            summary["status"] = _judged_again(summary, files["curve.csv"])
        return cls(summary, files["curve.csv"], files.get("weights.npz", b""))

    @classmethod
    def from_folder(cls, folder: Path) -> "Result":
        """From the directory of one run."""
        return cls.from_files({name: (folder / name).read_bytes() for name in ("summary.json", "curve.csv")})

    @property
    def files(self) -> Files:
        """As the store keeps it."""
        return {"curve.csv": self.curve_csv, "weights.npz": self.weights_npz, "summary.json": to_json(self.summary)}

    def export(self, folder: Path) -> None:
        """Write the directory of one run."""
        sparse = np.load(io.BytesIO(self.weights_npz))
        w = np.zeros(int(sparse["d"]))
        w[sparse["columns"]] = sparse["values"]
        weights = io.BytesIO()
        np.save(weights, w.reshape(sparse.get("shape", -1)))  # only softmax has a shape
        write_whole(folder / "curve.csv", self.curve_csv)
        write_whole(folder / "weights.npy", weights.getvalue())
        write_whole(folder / "summary.json", to_json(self.summary))  # last: it marks the run as finished

    def renamed(self, config: dict[str, Any], data: str, code: dict[str, str]) -> "Result":
        """As a later run with the same key describes its config, data and code. The timings keep their threads."""
        provenance = self.summary["provenance"] | {"config": config | {"threads": self.config["threads"]}, "code": code}
        return replace(self, summary=self.summary | {"data": data, "provenance": provenance})

    @property
    def key(self) -> str:
        return str(self.summary["key"])

    @property
    def status(self) -> str:
        return str(self.summary["status"])

    @property
    def config(self) -> dict[str, Any]:
        return self.summary["provenance"]["config"]

    @property
    def params(self) -> dict[str, Any]:
        """The method's settings, as tuned."""
        return self.summary["params"]

    @property
    def final(self) -> dict[str, Any]:
        """The curve's last row, with None for what is not finite."""
        return self.summary["final"]

    @property
    def optimum(self) -> Optimum:
        by_objective = self.summary.get("measure") == "objective"  # older results have no measure, and never that one
        return Optimum(self.summary["f_star"], self.summary["f_star_error"], by_objective)

    @property
    def error(self) -> float | None:
        """The last value of its measure: the suboptimality, or without f* either ‖∇f‖ or f."""
        return self.final[self.optimum.measure]

    @property
    def error_in_digits(self) -> str | None:
        """For a reader. Values of f differ in later digits than errors do."""
        if self.error is None:
            return None
        return f"{self.error:.6g}" if self.optimum.by_objective else f"{self.error:.2e}"

    @property
    def warnings(self) -> list[str]:
        """About the data."""
        return self.summary.get("warnings", [])

    @property
    def title(self) -> str | None:
        """What the method's YAML calls it in figures, unless the method has a setting of that name."""
        given = self.config["algorithm"].get("title")
        return None if given is None or "title" in self.params else str(given)

    @property
    def versions(self) -> dict[str, str]:
        """Short digests of its data, its loss's code and its method's code. Older results do not say which code."""
        provenance = self.summary["provenance"]
        known = {"dataset": provenance["data"]} | provenance.get("code", {"loss": ""})
        return {"algorithm": "unknown"} | {name: digest({name: value})[:6] for name, value in known.items()}

    @cached_property
    def tuning(self) -> Tuning:
        """Older summaries name the tuned settings in their trials or nowhere, and the oldest have no speeds."""
        stored, trials = self.summary["tuning"], self.summary["tuning"]["trials"]
        names = stored.get("tuned") or (trials[0]["params"] if trials else [])
        if not names and not self.config["algorithm"].get("theory"):  # a theorem's settings come from no search
            names = [name for name, value in self.config["algorithm"].items() if value == "tune"]
        search = [trial for trial in stored.get("search") or trials if trial.get("speed") is not None]
        chosen = {name: self.params.get(name) for name in names}
        return Tuning(chosen, stored.get("notes", []), stored.get("cost") or {}, search, stored.get("unit", "rounds"))

    @cached_property
    def curve(self) -> "pd.DataFrame":
        """Results from before the columns bytes_up and bytes_down were charged alike in both directions."""
        import pandas as pd

        curve = pd.read_csv(io.BytesIO(self.curve_csv))
        return curve if "bytes_up" in curve else curve.assign(bytes_up=curve["bytes"], bytes_down=curve["bytes"])

    @cached_property
    def columns(self) -> dict[str, Any]:
        """Its findings, and its settings under their config keys. The method's are as tuned."""
        return self._flat(self.params)

    @cached_property
    def asked(self) -> dict[str, Any]:
        """The settings as the user gave them, without what the run found out. Runs that agree in these are one run."""
        method, own = self.config["algorithm"], {}
        for name, given in method.items():
            if name in self.params:  # a fixed value is taken as it was checked, so that 1/2 and 0.5 are the same
                is_found = name in self.tuning.params or given is None or (method.get("theory") and name != "passes")
                own[name] = given if is_found else self.params[name]
            elif name == "file":
                own[name] = given
        return {name: value for name, value in self._flat(own).items() if name not in FINDINGS}

    def _flat(self, method: dict[str, Any]) -> dict[str, Any]:
        flat = {name: self.summary[name] for name in _FIRST_COLUMNS}
        for name, value in self.config.items():
            if name in _NO_COLUMNS:
                continue
            is_taken = name in (*flat, "iteration", "title")  # a user may add any key
            column = f"config.{name}" if is_taken else RENAMED.get(name, name)
            if isinstance(value, dict):
                flat |= {f"{column}.{inner}": each for inner, each in value.items()}
            else:
                flat[column] = value
        for key, default in ADDED_OPTIONS.items():
            if key in flat and flat[key] == default:  # then it is like a result from before that option came
                del flat[key]
        flat |= {name: as_float(flat[name]) for name in _FRACTIONS if isinstance(flat.get(name), str)}
        flat |= {f"algorithm.{name}": value for name, value in method.items()}
        flat.pop("model.name", None)  # the column `loss` has it
        name = flat.pop("dataset.name")
        flat["dataset"] = flat["data"] if name == "file" else name
        flat["local_passes"] = flat.pop("algorithm.passes", None)
        flat["local_solver"] = flat.pop("algorithm.local_solver", None)
        return {name: str(value) if isinstance(value, list | dict) else value for name, value in flat.items()}


def _judged_again(summary: dict[str, Any], curve_csv: bytes) -> str:
    """The status of an older result by today's rule, as far as its curve tells. The stored file stays as it is."""
    rows = list(csv.DictReader(io.StringIO(curve_csv.decode())))
    objectives = {t: float(row["objective"] or "nan") for t, row in enumerate(rows)}
    if not np.isfinite(objectives[len(rows) - 1]):
        return str(summary["status"])
    scored = {t: objective for t, objective in objectives.items() if not np.isnan(objective)}
    error = float(rows[0]["grad_norm"]) ** 2 if summary["f_star"] is None else scored[0] - summary["f_star"]
    bar = status.Bar.at(scored[0], error)
    if summary["provenance"]["config"].get("w0") is not None:
        # f(0) was not stored, so only a run that ends far above its own start is known to have diverged.
        bar = bar._replace(objective=bar.objective + bar.size)
    elif summary["status"] == "diverged":
        return "diverged"
    has_diverged = bar.has_exploded(scored[len(rows) - 1]) or status.ends_diverged(scored, bar)
    return "diverged" if has_diverged else "max_iterations"


def without_tuning_runs(results: Sequence[Result]) -> list[Result]:
    """Without the runs from which others of the same settings took their tuning: the tuning favours their seed."""

    def borrows(result: Result) -> bool:
        return result.asked["tuning_seed"] not in (None, result.asked["seed"])

    def on_its(seed: str, result: Result) -> frozenset[tuple[str, Any]]:
        settings = result.asked | {"seed": result.asked[seed], "tuning_seed": None}
        return frozenset(each for each in settings.items() if each[1] is not None)  # older results lack newer keys

    tuned_on = {on_its("tuning_seed", each) for each in results if borrows(each)}
    return [each for each in results if borrows(each) or on_its("seed", each) not in tuned_on]
