"""A setting is used, refused, or said to have no effect. The keys come from the configs, so new ones are covered."""

import copy
import io
import json
import tempfile
from contextlib import suppress
from dataclasses import fields
from functools import reduce

import numpy as np
import pandas as pd
import pytest
from stores import QUICK, composed, without_mlflow
from support import small_data
from terminal import SMALL, typed

from aide_repro import UserError, solve
from aide_repro.algorithms import METHODS
from aide_repro.cluster.process_group import start_processes
from aide_repro.experiment import job, unused
from aide_repro.experiment.run_settings import Settings
from aide_repro.local import LOCAL_SOLVERS
from aide_repro.solver import fit
from aide_repro.solver.options import OPTIONS, Options
from aide_repro.study.sweeps import Sweeps

# Another value for a key. Any other is a flag that is flipped, a number that is halved, or gets nonsense.
OTHER = {
    **{"loss": "squared", "reg.lam": 0.3, "partition": "label", "partition_seed": 5, "passes": 3, "seed": 1},
    **{"rounds": 2, "bytes": 1, "bytes_up": 1, "tol": 10, "tuning_seed": 3, "backend": "multiprocess", "processes": 3},
    **{"dataset.normalize": "none", "dataset.positive": -1, "dataset.drop": [1], "dataset.empty_rows": "keep"},
    **{"dataset.targets": "raw", "dataset.test": 0.25, "dataset.seed": 7, "dataset.label": 0, "dataset.header": False},
    **{"dataset.missing": "refuse", "dataset.decimal": "comma", "dataset.encoding": "utf-16", "dataset.gaps": [1]},
    **{"dataset.noise": 0.4, "algorithm.mu": 0.7, "algorithm.sampling": "permutation", "algorithm.gamma": 0.01},
    **{"algorithm.option": 2, "algorithm.aggregate": "first", "algorithm.epsilon": 0.1, "algorithm.theory": "theorem3"},
    **{"algorithm.inner": 2, "algorithm.start": "extrapolated", "algorithm.memory": 1, "algorithm.accuracy": 0.9},
    **{"algorithm.p": 0.9, "algorithm.eta": 0.5, "algorithm.passes": 3, "algorithm.step": 0.2, "algorithm.tau": 0.3},
    **{"algorithm.share": 1, "optimum": "skip", "score_every": 3},
}
# These say where and under what name, and have tests of their own. A group's name is changed by choosing another.
ELSEWHERE = ("output_root", "data_dir", "threads", "suite.", "paper_iterations.", "dataset.title", "dataset.name")
ELSEWHERE += ("algorithm.name", "algorithm.title", "algorithm.local_solver", "local_solver.name")
WIDE = ["dataset=rcv1_like", "dataset.rows=121", "dataset.features=400", "dataset.nonzeros=6000"]  # so that CG runs
SHORT = {"nodes": 2, "iterations": 4}


def leaves(config, prefix=""):
    for name, value in config.items():
        yield from leaves(value, f"{prefix}{name}.") if isinstance(value, dict) else [(prefix + name, value)]


def changed(config, changes):
    config = copy.deepcopy(config)
    for key, value in changes.items():
        *groups, name = key.split(".")
        reduce(dict.get, groups, config)[name] = value
        if key == "passes" and "passes" in config["algorithm"]:  # as the methods' configs interpolate it
            config["algorithm"]["passes"] = value
    return config


def other(key, value):
    if OTHER.get(key, value) != value:
        return OTHER[key]
    if isinstance(value, bool):
        return not value
    if isinstance(value, int | float):
        return value // 2 if isinstance(value, int) and value > 1 else value / 2 or 1
    return "nonsense"


def untuned(config):
    return changed(config, {key: 0.1 for key, value in leaves(config) if value == "tune"} | SHORT)


@pytest.fixture
def teams(monkeypatch):
    """The back ends that were asked for. The simulated one stands in, since others give the same curves."""
    asked = []
    monkeypatch.setattr(fit, "start_processes", lambda *how: asked.append(how) or start_processes("simulated", 1, 1))
    return asked


@pytest.fixture
def assert_heeded(tmp_path, teams):
    def outcome(config, root):
        """What a user gets, and what is said to be unused."""
        try:
            settings = Settings(config | {"output_root": str(root)})
            files = job.load_or_run(settings).files
        except UserError:
            return "refused", {}
        curve = pd.read_csv(io.BytesIO(files["curve.csv"])).filter(regex="^(?!.*seconds)").to_csv()
        summary = json.loads(files["summary.json"])
        found = [trial["error"] for trial in summary["tuning"]["trials"]], sorted(summary.get("constants", ()))
        return (curve, found, settings.options.backend, settings.options.process_count), unused.of_job(settings)

    def check(config, prefixes=("",)):
        usual, warned = outcome(config, store := tempfile.mkdtemp(dir=tmp_path))
        assert usual != "refused" and not warned
        keys = {key: value for key, value in leaves(config) if key.startswith(prefixes)}
        for key, value in keys.items():
            if key.startswith(ELSEWHERE):
                continue
            edited = changed(config, {key: other(key, value)})
            alone, warned = outcome(edited, tempfile.mkdtemp(dir=tmp_path))
            assert outcome(edited, store) == (alone, warned), f"{key} means something else beside a stored result"
            said = key in warned or (key == "algorithm.passes" and "passes" in warned)
            assert (alone == usual) == said, f"{key} is {'used, despite the warning' if said else 'ignored'}"

    return check


@pytest.mark.parametrize("name", METHODS)
def test_each_methods_keys(assert_heeded, name):
    assert_heeded(untuned(composed(*WIDE, f"algorithm={name}")), ("algorithm.", "passes"))


@pytest.mark.parametrize("solver", sorted(LOCAL_SOLVERS.keys() - {"svrg"}))
def test_the_keys_under_each_local_solver(assert_heeded, solver):
    config = changed(composed(*SMALL, "algorithm=inexact_dane"), SHORT | {"algorithm.step": None, "reg.lam": 0.1})
    config = changed(config, {"algorithm.local_solver": solver, "local_solver.name": solver})
    assert_heeded(config, ("algorithm.", "passes"))


def test_the_keys_under_a_theorem(assert_heeded):
    config = composed("dataset=related_quadratic", "reg.lam=0.01", "local_solver=gradient", "algorithm.theory=theorem5")
    assert_heeded(changed(config, SHORT), ("algorithm.",))


@pytest.mark.parametrize(
    "context",
    [
        {},
        {"partition": "dirichlet", "backend": "multiprocess", "processes": 1},
        {"partition": "contiguous", "reg.lam": 0, "loss": "smoothed_hinge"},
    ],
)
def test_the_general_keys(assert_heeded, context):
    config = changed(untuned(composed(*SMALL, "algorithm=inexact_dane")), context)
    assert_heeded(config, (*(key for key in config if key not in ("algorithm", "dataset")), "algorithm.epsilon"))


@pytest.mark.parametrize("dataset", ["related_quadratic", "stochastic_quadratic"])
def test_the_keys_of_problems_without_rows(assert_heeded, dataset):
    config = untuned(composed(f"dataset={dataset}", "algorithm=gd"))
    assert_heeded(config, ("dataset.", "loss", "partition", "dirichlet_alpha", "reg.", "nodes"))


def test_the_keys_of_generated_data(assert_heeded):
    config = untuned(composed(*SMALL, "algorithm=gd"))
    assert_heeded(config, tuple(f"dataset.{name}" for name in config["dataset"] if name != "empty_rows"))  # it has none


@pytest.mark.parametrize("context", [{}, {"loss": "squared", "dataset.test": 0.5}])
def test_the_keys_of_a_file(assert_heeded, tmp_path, context):
    X, y = small_data(d=3, density=0.6)  # with empty rows
    X[0, 0] = np.nan
    pd.DataFrame(X).add_prefix("x").assign(y=y if not context else y + 2).to_csv(tmp_path / "mine.csv", index=False)
    own = {"dataset.path": str(tmp_path / "mine.csv"), "dataset.missing": "drop"}
    assert_heeded(changed(untuned(composed("dataset=file", "algorithm=gd")), own | context), ("dataset.",))


def test_the_keys_that_describe_a_named_file(assert_heeded):
    config = untuned(composed("algorithm=gd"))
    described = config["dataset"].keys() - composed("dataset=file", "algorithm=gd")["dataset"].keys()
    assert_heeded(config, tuple(f"dataset.{name}" for name in described - {"nonzeros"}))  # it is for estimates


def test_the_keywords_of_solve(teams, caplog):
    def outcome(**settings):
        caplog.clear()
        with suppress(UserError):
            result = solve(*small_data(), "dane", mu=0.1, **SHORT | settings)
            return (result.curve[["objective", "suboptimality"]].to_csv(), teams[-1]), caplog.text
        return "refused", ""

    usual, _ = outcome()
    keys = {each.name: each.key for each in OPTIONS}  # a warning names the key of the config
    for name, value in {**{each.name: each.default for each in fields(Options)}, "passes": 1, **SHORT}.items():
        found, notes = outcome(**{name: 2 if name == "threads" else other(name.replace("lam", "reg.lam"), value)})
        assert (found == usual) == (f"{keys.get(name, name)} has no effect" in notes), name


def test_the_jobs_of_figures_get_each_override_as_run_would():
    """`figures` applies overrides itself, for speed."""
    usual = composed("algorithm=inexact_dane", *SMALL)
    values = {key: other(key, value) for key, value in leaves(usual) if not key.startswith(ELSEWHERE)}
    words = [f"{key}={value}" for key, value in values.items() if value != "nonsense"]
    words += "output_root=there", "data_dir=here", "threads=3", "dataset.title=mine", "paper_iterations.c1=7"
    (found,) = Sweeps(["algorithm=inexact_dane", "dataset=rcv1_like", *words]).jobs("fig8")
    assert found.config == composed("algorithm=inexact_dane", "dataset=rcv1_like", *words)


def test_an_override_of_a_sweep_is_unused_only_if_no_job_uses_it():
    words = ["passes=2", "dirichlet_alpha=3"]
    assert list(unused.of_sweep(Sweeps(words).jobs("fig8"), words)) == ["dirichlet_alpha"]  # DANE takes no passes


def test_run_says_what_has_no_effect_also_of_a_stored_result_and_once_in_a_sweep(tmp_path, monkeypatch):
    monkeypatch.setattr("aide_repro.study.study.Study.draw", lambda _, view, stem: stem.with_suffix(".png").touch())
    without_mlflow(tmp_path / "outputs")
    idle = "passes=2", "suite=paper", "paper_iterations.c1=3", "+step=2", "+local_solver.step=2"
    for words, again in (((), False), (("-m", "seed=0,1"), True)):
        out = typed(tmp_path, "run", *SMALL, *QUICK, *idle, *words).out
        assert [out.count(f"Warning: {word.strip('+').partition('=')[0]} has no effect") for word in idle] == [1] * 5
        assert ("Reusing" in out) == again


def test_a_fresh_seed_that_borrows_its_tuning_is_not_called_reused(tmp_path, caplog):
    config = composed(*SMALL, "algorithm=gd") | {"output_root": str(tmp_path), "tuning_seed": 0}
    with caplog.at_level("INFO", "aide_repro"):
        for seed in (0, 1):
            job.load_or_run(Settings(config | {"seed": seed}))
    assert "Reusing" not in caplog.text and "tuned on seed 0" in caplog.text
