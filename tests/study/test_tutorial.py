"""The tutorial's own files and commands, and the mistakes that a study invites."""

import re
import shlex
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from stores import without_mlflow
from support import ROOT, small_data
from terminal import typed

from aide_repro import results, solve
from aide_repro.user_files import load_method

TUTORIAL = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
FILES = dict(re.findall(r"^`(\S+)`:\n\n```\w+\n(.*?)```", TUTORIAL, re.MULTILINE | re.DOTALL))
COMMANDS = [
    shlex.split(line) for block in re.findall(r"```sh\n(.*?)```", TUTORIAL, re.DOTALL) for line in block.splitlines()
]
QUICK = ["bytes_up=1400", "algorithm.step=[1,2]", "--jobs", "1"]


def test_the_examples_hold_the_tutorials_study():
    study = {name: text for name, text in FILES.items() if not name.endswith(".tex")}
    assert len(study) == 3 and study == {name: (ROOT / "examples" / name).read_text(encoding="utf-8") for name in study}


@pytest.mark.slow
def test_the_tutorial(tmp_path):
    without_mlflow(tmp_path / "outputs")
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text, encoding="utf-8")
    for program, *words in COMMANDS:
        assert program == "aide-repro" and not typed(tmp_path, *words, *QUICK * (words[0] == "figures")).error

    points = pd.read_csv(tmp_path / "paper/figure.csv")
    assert set(points["line"]) == {"LoCoDL", "Scaffnew", "FedAvg", "Gradient descent"}
    assert points["panel"].nunique() == 1 and points.query("line == 'LoCoDL'")["x"].iloc[1] == 8 * (64 + 6)
    assert points.groupby("line")["x"].max().between(8 * (1400 - 448), 8 * 1400).all()  # all had the same budget
    runs = results(tmp_path / "outputs", sweep="comparison").drop_duplicates("key")
    assert sorted(runs["seed"]) == 4 * [1] + 4 * [2] + 4 * [3] and set(runs["max_bytes_up"]) == {1400}
    folder = tmp_path / "paper_figures/comparison"
    report, (locodl, *_) = (folder / "index.html").read_text(), runs.query("algorithm == 'locodl'").to_dict("records")
    assert f"<td>LoCoDL<td>step={locodl['algorithm.step']:g} p={locodl['algorithm.p']:g}<td>k=8<td>4 trials" in report
    links = set(re.findall(r'(?:href|src)="(comparison[^"]*)"', report))
    assert (
        {"comparison_bytes_up.tex", "comparison_by_rounds.pdf", "comparison_tuning.png"}
        <= links
        <= {path.name for path in folder.iterdir()}
    )
    assert not typed(tmp_path, "plot", "--tuning", "--out", "seen").error
    seen = pd.read_csv(tmp_path / "seen.csv").query("panel.str.startswith('LoCoDL') and x_axis == 'p'")
    assert sorted(seen.query("line != 'the choice'")["x"]) == [0.2, 0.2, 0.5, 0.5]
    assert {seen.loc[seen["y"].iloc[:-2].idxmax(), "x"]} == set(seen["x"].iloc[-2:]) == {locodl["algorithm.p"]}
    if shutil.which("pdflatex"):
        latex = subprocess.run(["pdflatex", "-halt-on-error", "paper"], cwd=tmp_path / "paper", capture_output=True)
        assert not latex.returncode and b"Overfull" not in latex.stdout


@pytest.mark.parametrize(("name", "settings"), [("locodl", {"step": 1.0, "k": 10}), ("fednl", {})])
def test_an_example_reaches_the_optimum_on_nodes_that_differ(name, settings):
    (X, y), method = small_data(), load_method(ROOT / f"examples/algorithm/{name}.py")[0](**settings)
    result = solve(X, y, method, lam=0.1, nodes=3, partition="label", rounds=1000)
    assert result.status == "converged"
    if name == "fednl":  # the triangle once, and then a gradient, an eigenpair and the error
        d, curve = X.shape[1], result.curve
        assert np.diff(curve["bytes_up"])[:2].tolist() == [4 * d * (d + 1) + 8 * (2 * d + 2), 8 * (2 * d + 2)]
        assert len(curve) < 12 and curve["hessian_error"].iloc[-1] < 0.5 * curve["hessian_error"].max()


HEAD = "# @package _global_\nhydra:\n  sweeper:\n    "


@pytest.mark.parametrize(
    ("text", "words", "message"),
    [
        (HEAD + "params: {algorithm: gd}", "mine", "write: aide-repro figures mine --config-dir ."),
        (HEAD + "params: {algorithm: gd}", "mines --config-dir .", "Did you mean 'mine'"),
        (HEAD + "params: {algorithm: gd}", "mine 2 --config-dir .", "Name it alone"),
        (HEAD + "params: {algorithm: gd}", "mine --config-dir . hydra/launcher=joblib", "is for `run`"),
        (HEAD + "params: {seed: '0,1'}", "mine --config-dir . --seeds 3", "varies the seed itself"),
        (HEAD + "params: {algorithm: [gd, aide]}", "mine --config-dir .", "algorithm: gd,aide"),
        (HEAD + "params: {node: 4}", "mine --config-dir .", "Did you mean 'nodes'"),
        (HEAD + "grids: {algorithm: gd}", "mine --config-dir .", "list"),
        (HEAD + "params: {algorithm: gd", "mine --config-dir .", "is not valid YAML"),
        ("# @package _global_\nalgorithm: gd,aide", "mine --config-dir .", "lists no runs"),
        (
            HEAD + "params: {algorithm: 'gd,aide,lbfgs', algorithm.step: 1}",
            "mine --config-dir .",
            "[{algorithm: 'gd,aide', algorithm.step: 1}, {algorithm: lbfgs}]",
        ),
    ],
)
def test_a_mistake_gets_one_line(tmp_path, text, words, message):
    (tmp_path / "sweeps").mkdir()
    (tmp_path / "sweeps/mine.yaml").write_text(text)
    (line,) = typed(tmp_path, "figures", *words.split()).error.splitlines()
    assert message in line
