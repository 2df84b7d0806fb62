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
QUICK = ["rounds=4", "algorithm.step=[1,2]", "--jobs", "1"]


def test_the_tutorials_ten_lines_are_gradient_descent(tmp_path):
    text = FILES["algorithm/descent.py"]
    (tmp_path / "descent.py").write_text(text, encoding="utf-8")
    descent = load_method(tmp_path / "descent.py")[0]
    X, y = small_data()
    theirs = solve(X, y, descent(step=1.0), iterations=5)
    ours = solve(X, y, "gd", step=1.0, iterations=5)
    assert len([line for line in text.splitlines() if line]) <= 10
    np.testing.assert_allclose(theirs.weights, ours.weights, rtol=1e-12)


@pytest.mark.slow
def test_the_tutorial(tmp_path):
    without_mlflow(tmp_path / "outputs")
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text, encoding="utf-8")
    for program, *words in COMMANDS:
        assert program == "aide-repro" and not typed(tmp_path, *words, *QUICK * (words[0] == "figures")).error

    points = pd.read_csv(tmp_path / "paper/figure.csv")
    assert set(points["line"]) == {"My descent", "Scaffnew", "FedAvg", "AIDE"}
    assert points["panel"].nunique() == 1
    assert set(points.groupby("line")["x"].max()) == {4}  # all had the same budget
    runs = results(tmp_path / "outputs", sweep="rivals").drop_duplicates("key")
    assert sorted(runs["seed"]) == 4 * [1] + 4 * [2] + 4 * [3] and set(runs["max_rounds"]) == {4}
    folder = tmp_path / "paper_figures/rivals"
    report = (folder / "index.html").read_text()
    scaffnew = runs.query("algorithm == 'scaffnew'").iloc[0]
    tuned = f"step={scaffnew['algorithm.step']:g} p={scaffnew['algorithm.p']:g}"
    assert re.search(f"<td>Scaffnew<td>{tuned}<td>[^<]*<td>4 trials", report)
    links = set(re.findall(r'(?:href|src)="(rivals[^"]*)"', report))
    assert (
        {"rivals_rounds.tex", "rivals_by_bytes_up.pdf", "rivals_tuning.png"}
        <= links
        <= {path.name for path in folder.iterdir()}
    )
    assert not typed(tmp_path, "plot", "--tuning", "--out", "seen").error
    seen = pd.read_csv(tmp_path / "seen.csv").query("panel.str.startswith('Scaffnew') and x_axis == 'p'")
    assert sorted(seen.query("line != 'the choice'")["x"]) == [0.2, 0.2, 0.5, 0.5]
    assert {seen.loc[seen["y"].iloc[:-2].idxmax(), "x"]} == set(seen["x"].iloc[-2:]) == {scaffnew["algorithm.p"]}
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
