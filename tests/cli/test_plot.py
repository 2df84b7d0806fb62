"""What `plot` puts on one line, and how it sets a figure for a paper."""

import json
import re
import shlex
import shutil
import subprocess

import pandas as pd
import pytest
from stores import settings, without_mlflow
from terminal import SMALL, typed

from aide_repro import UserError, results
from aide_repro.experiment.job import load_or_run
from aide_repro.experiment.result import Result
from aide_repro.experiment.table import asked_table
from aide_repro.plot.view import View

OWN = """
from dataclasses import dataclass
from aide_repro import Method

@dataclass(frozen=True)
class Own(Method):
    start: object = 1
    passes: object = "few"

    def iterates(self, cluster):
        w = cluster.zeros()
        for t in range(10):
            w = w - cluster.evaluate(w).gradient / cluster.L
            yield w, {"L": 10.0**-t} if t % 2 else {}
"""


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    job = settings(tmp_path_factory.mktemp("store"), *SMALL, "algorithm=gd", "algorithm.step=[1,2]")
    return load_or_run(job)


def variant(stored, seed, key=None, value=None):
    """The stored run, as if it had been asked for with another setting, and its tuning had found another step."""
    summary = json.loads(json.dumps(stored.summary))
    config = summary["provenance"]["config"]
    summary["key"], config["seed"], summary["params"]["step"] = f"{seed} {value}", seed, 1 + seed
    if key:
        group, _, name = key.rpartition(".")
        (config[group] if group else config)[name] = value
    return Result(summary, stored.curve_csv)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        *{"rounds": 20, "bytes": 1e4, "bytes_up": 1e4, "iterations": 9, "tol": 0.1, "partition_seed": 3}.items(),
        *{"algorithm.step": [1, 4], "dataset.bias": False, "dataset.drop": [1], "reg.c": 10, "tuning_seed": 7}.items(),
        ("a_setting_of_a_later_release", 1),
    ],
)
def test_a_line_joins_seeds_alone_whatever_was_tuned(stored, key, value):
    def lines(*runs):
        figure = View(["algorithm"]).figure(asked_table(runs))
        return [line.band is not None for row in figure.rows for panel in row for line in panel.lines]

    usual, changed = ([variant(stored, seed, *change) for seed in (0, 1)] for change in ((), (key, value)))
    assert lines(*usual) == [True]
    assert lines(*usual, *changed) == [True, True]
    assert lines(usual[0], changed[1]) == [False, False]


def test_a_sweeps_results_leave_out_the_run_that_others_took_their_tuning_from(stored, tmp_path):
    for seed in range(3):
        summary, curve = variant(stored, seed, "tuning_seed", 0).summary, stored.curve_csv
        (tmp_path / str(seed)).mkdir()
        (tmp_path / f"{seed}/summary.json").write_text(json.dumps(summary))
        (tmp_path / f"{seed}/curve.csv").write_bytes(curve)
    assert set(results(tmp_path / "nowhere", sweep=str(tmp_path))["seed"]) == {1, 2}


def test_runs_of_the_same_settings_and_seed_on_other_code_are_not_merged(stored):
    figure = View([]).figure(asked_table([variant(stored, 0), variant(stored, 0, value="edited")]))
    assert len([*figure.lines()]) == 2  # one for each run, where two seeds would share one


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """With a sweep of a user's method, whose settings and column have names of ours, beside L-BFGS."""
    folder = tmp_path_factory.mktemp("plot")
    without_mlflow(folder / "outputs")
    (folder / "algorithm").mkdir()
    (folder / "algorithm/own.py").write_text(OWN)
    (folder / "algorithm/own.yaml").write_text("{name: own, title: Ünï_μ 50% ‰, file: own.py, start: 1, passes: few}")
    sweep = ["run", "-m", "--config-dir", ".", *SMALL, "hydra.sweep.dir=sweep"]
    refusal = typed(folder, *sweep, "algorithm=own,lbfgs", "algorithm.start=0,x", "algorithm.memory=3").error
    assert "\n" not in refusal and "algorithm.memory is no setting of own" in refusal
    assert not typed(folder, *sweep, re.search(r'"(hydra.*?)"', refusal)[1]).error  # the remedy works as it is shown
    return folder


def test_a_figure_for_a_paper(folder):
    words = "plot sweep --x bits_up --log-x --width 3.25 --label lbfgs=Quasi-Newton --label rcv1_like=Texts --out p"
    assert "p_bits_up.tex" in typed(folder, *words.split()).out
    points, pdf = pd.read_csv(folder / "p.csv"), (folder / "p.pdf").read_bytes()
    assert set(points["line"]) == {"Quasi-Newton", "Ünï_μ 50% ‰, start = 0", "Ünï_μ 50% ‰, start = x"}
    assert points["panel"].str.startswith("Texts, N = 200").all() and points["x"][1] == 64 * (
        50 + 1 + 1
    )  # the columns, the bias and f
    assert re.search(rb"/MediaBox \[ 0 0 234 ", pdf) and b"/Type3" not in pdf
    assert r"\"{U}n\"{i}\_$\mu$ 50\% (U+2030), start = 0 &" in (folder / "p_bits_up.tex").read_text()
    if shutil.which("pdflatex"):
        page = r"\documentclass{article}\begin{document}\input{p_bits_up}\end{document}"
        subprocess.run(["pdflatex", "-halt-on-error", page], cwd=folder, capture_output=True, check=True)


def test_a_methods_own_column_is_drawn_though_a_setting_has_its_name(folder):
    assert not typed(folder, "plot", "sweep", "--y", "L", "--out", "own").error
    points = pd.read_csv(folder / "own.csv")
    assert points["x"].tolist() == 2 * [2, 4, 6, 8, 10] and points["y"].iloc[:2].tolist() == [0.1, 0.001]
    table = results(folder / "outputs", sweep=folder / "sweep")
    assert table["key"].nunique() == 3 and table["curve.L"].max() == 0.1 and table["L"].nunique() == 1
    with pytest.raises(UserError, match="has no sweep 'other'"):
        results(folder / "outputs", sweep="other")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--tuning", "no search to show"),
        ("--tuning --x rounds", "Leave out --x"),
        ("--width 240", "--width is in inches"),
        ("--width 8cm", "--width must be a number"),
        ("--label lbfgs", "takes a name and a title"),
        ("--label lbfg=B", "Did you mean 'lbfgs'"),
        ("--x nodes", "add the error to reach"),
        ("--to 1e-3", "--x names a numeric setting"),
        ("--x nodes --to small", "--to must be a number above 0"),
        ("--x partition --to 1e-3", "partition is no number"),
        ("--x node --to 1e-3", "Did you mean 'nodes'"),
        ("--x memory --to 1e-3", "Did you mean 'algorithm.memory'"),
        ("--x nodes --to 1e-3 --y accuracy", "Unknown cost 'accuracy'"),
        ("--x nodes --to 1e-3 --lines nodes", "is on the x axis"),
        ("--where nodes", "takes a key and its values"),
        ("--where nodes=8,3", "has nodes=3. Choose from: 8."),
        ("--where nods=8", "Did you mean 'nodes'"),
        ("nowhere", "no finished runs in nowhere"),
    ],
)
def test_a_mistake_gets_one_line(folder, words, message):
    (line,) = typed(folder, "plot", "sweep", *shlex.split(words)).error.splitlines()
    assert message in line


def test_a_figure_replaces_its_own_table_but_no_data_file(folder):
    (folder / "animals.csv").write_text("legs,species\n4,cat\n")
    assert "Give --out another name" in typed(folder, "plot", "sweep", "--out", "animals").error
    assert (folder / "animals.csv").read_text() == "legs,species\n4,cat\n"
    for _ in range(2):
        assert not typed(folder, "plot", "sweep", "--out", "twice").error
